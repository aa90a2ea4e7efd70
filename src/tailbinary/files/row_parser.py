"""The rows below a header, one at a time: which hold data, and whether they are whole."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.files.failures import UnreadableError
from tailbinary.files.layout import Header, Layout, Row
from tailbinary.parse.cells import spell


@dataclass
class RowParser:
    name: str
    header: Header
    layout: Layout
    widths: set[int] = field(default_factory=set)  # that a row may have, once the first is seen

    def __post_init__(self) -> None:
        self.positions = self.header.positions(self.name)

    def frame(self, rows: Iterable[tuple[int, Row]]) -> pd.DataFrame:
        """The wanted cells of each row of data, indexed by its number."""
        # One flat list, since a tuple kept for each row would keep the garbage collector busy.
        lines: list[int] = []
        flat: list[Any] = []
        pick = itemgetter(*self.positions.values())
        add = flat.extend if len(self.positions) > 1 else flat.append
        for line, row in self._data(rows):
            lines.append(line)
            add(pick(row))
        grid = np.array(flat, dtype=object).reshape(-1, len(self.positions))
        return pd.DataFrame(grid, np.array(lines, np.int64), list(self.positions), dtype=object)

    def is_data(self, line: int, row: Row) -> bool:
        """False for an empty row or a note, and an error for one that is not as wide as others."""
        named = self.header.width
        filled = [cell for cell in row if not isinstance(cell, str) or cell.strip()]
        if not filled or (len(row) < named and str(row[0]).startswith(("#", "sep="))):
            return False
        is_prose = len(filled) == 1 and isinstance(filled[0], str) and " " in filled[0]
        if self.layout.footnotes and is_prose:
            return False
        if not self.widths:  # the first row shows whether rows end in a spare separator
            spare = len(row) > named and all(spell(cell) == "" for cell in row[named:])
            self.widths = {named, len(self.header.names), len(row) if spare else named}
        if len(row) not in self.widths:
            cause = f"line {line} has {len(row)} fields where the header has {named}"
            cure = "Complete or remove that line, or quote the value that holds a separator"
            raise UnreadableError(self.name, cause, cure)
        return True

    def _data(self, rows: Iterable[tuple[int, Row]]) -> Iterator[tuple[int, Row]]:
        # Few rows are worth the closer look. A footnote leaves all cells but one empty.
        other = -1 if self.layout.footnotes and self.header.width > 1 else 0
        for line, row in rows:
            usual = len(row) in self.widths and str(row[0]).strip() and str(row[other]).strip()
            if usual or self.is_data(line, row):
                yield line, row
