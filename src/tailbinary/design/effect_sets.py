"""Sets of fixed effects: their groups, and the group of each row."""

from collections.abc import Container, Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Integers, renumbered
from tailbinary.parse.labels import ABSENT


@dataclass(frozen=True, eq=False)
class EffectSet:
    """A row's code is the position of its group in `groups`."""

    role: str  # the word for a group in messages: "unit", "period", or the set's name
    columns: tuple[Hashable, ...]
    groups: pd.Index  # with a level for each of several columns. A time is its period's number

    @classmethod
    def of(
        cls, role: str, parts: dict[Hashable, tuple[Integers, pd.Index]]
    ) -> tuple["EffectSet", Integers]:
        """From each column's codes and labels: the combinations that occur, and the rows' codes."""
        (codes, groups), *others = parts.values()
        if not others:
            return cls(role, tuple(parts), groups), codes
        every = np.array([own for own, _ in parts.values()])
        known = np.flatnonzero((every >= 0).all(axis=0))
        combined = codes[known].astype(np.int64)
        for own, labels in others:
            combined = renumbered(combined * len(labels) + own[known])
        codes, example = np.full(codes.size, ABSENT), np.empty(combined.max(initial=-1) + 1, int)
        codes[known], example[combined] = combined, known
        levels = [labels for _, labels in parts.values()]
        groups = pd.MultiIndex(levels, every[:, example], names=list(parts))
        return cls(role, tuple(parts), groups), codes

    @property
    def name(self) -> str:
        return "^".join(map(str, self.columns))

    @property
    def levels(self) -> list[pd.Index]:
        """The labels of each column."""
        return list(self.groups.levels) if self.columns[1:] else [self.groups]

    def locate(self, parts: list[Integers]) -> Integers:
        """Rows' codes from their positions among `levels`. They are negative as `typed.match`'s."""
        if not self.columns[1:]:
            return parts[0]
        found = pd.MultiIndex.from_arrays(self.groups.codes).get_indexer(
            pd.MultiIndex.from_arrays(parts)
        )
        return np.where((np.array(parts) == ABSENT).any(axis=0), ABSENT, found)


def crossed(entry: Hashable, columns: Container[Hashable]) -> tuple[Hashable, ...]:
    """The columns of a set, which is given as one name, as "a^b", or as a tuple of names."""
    if pd.api.types.is_hashable(entry) and entry in columns:
        return (entry,)
    if isinstance(entry, str):
        return tuple(dict.fromkeys(part.strip().strip("`") for part in entry.split("^")))
    return tuple(entry) if isinstance(entry, tuple | list) and entry else (entry,)
