"""A column that is not yet interpreted, and what counts as missing in it."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from string import ascii_lowercase
from typing import Any, Literal

import numpy as np
import pandas as pd

from tailbinary.errors import ColumnError, TailBinaryError

# What a model does with a column, which decides its type: enter it as a regressor of its own,
# compute with it, compare it with a number, with text or with a date, or make levels of it.
Use = Literal["term", "value", "number", "text", "date", "level"]

# Stata and SAS write . and .a to .z; the World Bank writes two points.
_POINTS = ["", ".", "..", "._", *(f".{letter}" for letter in ascii_lowercase)]
# Among numbers, yes and no, or times. In lower case.
MISSING = frozenset(
    [*_POINTS, "-", ":", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none"]
)
# Among names, where Nan and Nat may be people, and "none" a category. As written.
NO_NAME = frozenset(
    [*_POINTS, "NA", "N/A", "n/a", "n.a.", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null"]
)


@dataclass(frozen=True, eq=False)
class Cells:
    """Parsers work on the distinct values, which are few in most columns, and `spread` the result.

    `in_file` reports bad rows in a file's terms. It takes their mask, the cause and the cure.
    """

    series: pd.Series
    name: str
    in_file: Callable[[pd.Series, str, str], None] | None = None

    @property
    def integers(self) -> np.ndarray | None:
        """The column, if it is NumPy's integers and not empty. Those need no parsing."""
        kind = self.series.dtype
        plain = isinstance(kind, np.dtype) and kind.kind in "iu" and len(self.series)
        return self.series.to_numpy() if plain else None

    @cached_property
    def _factorized(self) -> tuple[np.ndarray, pd.Index]:
        try:
            codes, values = pd.factorize(self.series)
        except (TypeError, NotImplementedError):
            codes, values = pd.factorize(self.series.astype(object).map(self._hashable))
        if isinstance(values, pd.CategoricalIndex):
            values = values.categories[values.codes]
        return codes, values

    def _hashable(self, cell: Any) -> Any:
        if cell is np.ma.masked or type(cell).__name__ == "StataMissingValue":
            return None
        if not pd.api.types.is_hashable(cell):
            raise ColumnError(f"{self.name!r} holds lists or records: give one value in each row")
        return cell

    @property
    def codes(self) -> np.ndarray:
        """Each row's position in `values`, or -1 where its container marks it as missing."""
        return self._factorized[0]

    @property
    def values(self) -> pd.Index:
        return self._factorized[1]

    @cached_property
    def text(self) -> pd.Series:
        """`values` as trimmed text."""
        if isinstance(self.values.dtype, pd.StringDtype):
            return pd.Series(self.values, dtype="str").str.strip().rename(None)
        return pd.Series([*map(spell, self.values.tolist())], dtype="str")

    @cached_property
    def filled(self) -> pd.Series:
        """`text` without the marks of a missing number or time."""
        return self.text[~is_missing(self.text)]

    @cached_property
    def sample(self) -> "Cells":
        """Runs of rows from all over a long column, for a first look; or a short one itself."""
        if (size := len(self.series)) < 5000:
            return self
        runs = [self.series.iloc[start : start + 100] for start in range(0, size, size // 5)]
        return Cells(pd.concat(runs), self.name)

    def spread(self, found: pd.Series) -> pd.Series:
        """The rows' results, from those of some of the distinct values. The rest are missing."""
        place = np.full(len(self.values) + 1, -1)
        place[found.index] = np.arange(len(found))
        if self.codes.min(initial=0) >= 0:
            place = place[:-1]
        if found.dtype.kind == "i" and place.min(initial=0) < 0:
            found = found.astype("Int64")  # floats would merge long identifiers
        array = found.to_numpy() if isinstance(found.dtype, np.dtype) else found.array
        rows = pd.api.extensions.take(array, place, allow_fill=True)[self.codes]
        return pd.Series(rows, self.series.index, name=self.name, copy=False)

    def rows(self, chosen: pd.Series) -> np.ndarray:
        """A mask of the rows, from one of some of the distinct values."""
        mask = np.zeros(len(self.values) + 1, bool)
        mask[chosen.index] = chosen
        return mask[self.codes]

    def reject(
        self,
        bad: pd.Series,
        cause: str,
        cure: str,
        *,
        option: str | None = None,
        error: type[TailBinaryError] = ColumnError,
    ) -> None:
        """Raise an error that shows the first row with a `bad` value, if there is one.

        `option` is the cure on the command line, where that differs.
        """
        if not bad.any():
            return
        rows = self.rows(bad)
        if self.in_file:
            self.in_file(pd.Series(rows, self.series.index), cause, option or cure)
        first = rows.argmax()
        value = self.series.iloc[first]
        shown = quoted(value) if isinstance(value, str) and not value.isalnum() else value
        raise error(
            f"{self.name!r} holds {shown}, first in row {self.series.index[first]}, which "
            f"{cause}: {cure[0].lower()}{cure[1:]}"
        )


def is_missing(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(MISSING)


def is_number(cell: Any) -> bool:
    """Whether a cell is stored as a real number, and not as text."""
    return isinstance(cell, int | float | Decimal | np.integer | np.floating | np.bool_)


def spell(cell: Any) -> str:
    """A cell as text. Workbooks hold whole numbers as floats, and pandas' SAS reader bytes."""
    if isinstance(cell, float | np.floating) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, bytes):
        cell = cell.decode(errors="backslashreplace")
    return str(cell).strip()


def quoted(value: object) -> str:
    """A cell as a message shows it: on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(values: Any, most: int = 8) -> str:
    values = list(values[: most + 1])
    return ", ".join(map(quoted, values[:most])) + (", ..." if len(values) > most else "")
