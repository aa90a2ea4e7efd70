"""Covariates and controls as regressors: a number as it is, a category as dummies."""

from collections.abc import Container, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.errors import TooLargeError
from tailbinary.parse import typed


class Terms(Protocol):
    """Some of a model's regressors, as they are coded on the rows of its fit."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def levels(self) -> dict[Hashable, pd.Index | None]:
        """Of each column that it reads; None for a number."""

    def encode(self, data: pd.DataFrame) -> tuple[Floats, Booleans]:
        """The (names, rows) values, NaN where missing, and the rows with a level that is new."""

    def categories(self, data: pd.DataFrame) -> dict[str, Integers]:
        """Each category's codes, on rows of the fit."""


@dataclass(frozen=True)
class ColumnTerms:
    """A category's first level in the fit is its base."""

    levels: dict[Hashable, pd.Index | None]

    @classmethod
    def of(cls, parsed: pd.DataFrame, names: Iterable[Hashable]) -> "ColumnTerms":
        """From the fit's rows of what `parse` gave."""
        levels = {name: _levels(parsed[name]) for name in names}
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
            if levels is None:
                parts.append(typed.numbers(data[name], str(name))[None])
                continue
            code = typed.match(data[name], levels, str(name))
            parts.append(np.where(code == -2, np.nan, code == np.arange(1, len(levels))[:, None]))
            new |= (code == -1) | ((code == -2) & (len(levels) == 1))
        return np.vstack(parts), new

    def categories(self, data: pd.DataFrame) -> dict[str, Integers]:
        named = (name for name, levels in self.levels.items() if levels is not None)
        return {str(name): data[name].cat.codes.to_numpy(np.int64) for name in named}


def parse(columns: list[pd.Series], in_formula: list[pd.Series]) -> dict[Hashable, Any]:
    """Each column as floats or as a category.

    In a formula whole numbers and dates stay as they are, so that `C(year)` has the levels shown.
    """
    plain = {column.name: column.array for column in in_formula if is_plain(column)}
    others = (column for column in columns + in_formula if column.name not in plain)
    return {column.name: typed.term(column, str(column.name)).array for column in others} | plain


def is_plain(column: pd.Series) -> bool:
    is_whole = isinstance(column.dtype, np.dtype) and column.dtype == np.int64
    return is_whole or column.dtype.kind == "M"


def split(
    controls: tuple[Hashable, ...], columns: Container[Hashable]
) -> tuple[tuple[Hashable, ...], str]:
    """Text that names no column, and is more than a name, is a formula."""
    formulas = [
        entry
        for entry in controls
        if isinstance(entry, str) and entry not in columns and any(c in entry for c in "+*:(`~{|")
    ]
    return tuple(entry for entry in controls if entry not in formulas), " + ".join(formulas)


def variables(formula: str) -> tuple[str, ...]:
    """The columns that a formula names."""
    if not formula:
        return ()
    from tailbinary.design import formulas  # formulaic takes a while to load

    return formulas.variables(formula)


def _levels(column: pd.Series) -> pd.Index | None:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    return column.cat.remove_unused_categories().cat.categories
