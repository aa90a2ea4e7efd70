"""Covariates and controls given as columns: a number as it is, a category as dummies."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.errors import TooLargeError
from tailbinary.parse import typed


class Block(Protocol):
    """Some of a model's variables, as they are coded on the rows of its fit."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def encode(self, data: pd.DataFrame) -> tuple[Floats, Booleans]:
        """The (names, rows) values, NaN where missing, and the rows with a level that is new."""

    def categories(self, data: pd.DataFrame) -> dict[str, Integers]:
        """Each category's codes, on rows of the fit."""


@dataclass(frozen=True)
class Columns:
    """A category's first level in the fit is its base."""

    levels: dict[Hashable, pd.Index | None]

    @classmethod
    def of(cls, parsed: pd.DataFrame) -> "Columns":
        """From the fit's rows of what `parse` gave."""
        levels = {name: levels_of(column) for name, column in parsed.items()}
        for name, found in levels.items():
            if found is not None and len(found) > typed.MAX_REGRESSORS:
                raise TooLargeError(
                    f"{name!r} is a category of {len(found):,} levels, past the limit of "
                    f"{typed.MAX_REGRESSORS}: group them, or convert it if it holds amounts"
                )
        return cls(levels)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(
            label
            for name, levels in self.levels.items()
            for label in ([str(name)] if levels is None else [f"{name}[T.{v}]" for v in levels[1:]])
        )

    def encode(self, data: pd.DataFrame) -> tuple[Floats, Booleans]:
        parts, new = [np.empty((0, len(data)))], np.zeros(len(data), bool)
        for name, levels in self.levels.items():
            column = typed.column(data, name)
            if levels is None:
                parts.append(typed.numbers(column, str(name))[None])
                continue
            code = typed.match(column, levels, str(name))
            parts.append(np.where(code == -2, np.nan, code == np.arange(1, len(levels))[:, None]))
            new |= (code == -1) | ((code == -2) & (len(levels) == 1))
        return np.vstack(parts), new

    def categories(self, data: pd.DataFrame) -> dict[str, Integers]:
        named = (name for name, levels in self.levels.items() if levels is not None)
        return {str(name): data[name].cat.codes.to_numpy(np.int64) for name in named}


def parse(data: pd.DataFrame, names: Iterable[Hashable]) -> pd.DataFrame:
    """Each column as floats or as a category, with the rows numbered from 0."""
    parsed = {name: typed.term(data[name], str(name)).array for name in names}
    return pd.DataFrame(parsed, pd.RangeIndex(len(data)), copy=False)


def levels_of(column: pd.Series) -> pd.Index | None:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    return column.cat.remove_unused_categories().cat.categories
