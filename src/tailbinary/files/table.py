"""The wanted columns of a file in any format, as cells that know where they came from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tailbinary.files import columnar, delimited, statistical, workbooks
from tailbinary.files.code_pages import GIVE_ENCODING, CodePage
from tailbinary.files.content import Content, single, unpack
from tailbinary.files.failures import UnreadableError, check_size
from tailbinary.files.layout import Layout, positions_in
from tailbinary.parse.cells import Cells, quoted, spell

_CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Table:
    """Cells not yet interpreted, under the layout's names and indexed by line or row number."""

    name: str
    cells: pd.DataFrame
    separator: str | None = None  # of a text file
    code_page: CodePage | None = None  # where a cell may hold its stand-in for a bad byte
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)  # by column

    def where(self, keep: Any) -> "Table":
        return replace(self, cells=self.cells[keep])

    def column(self, column: str) -> Cells:
        """A column for the parsers, whose errors then name the file and the line."""
        return Cells(self.cells[column], column, partial(self.reject, column))

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" where it is empty."""
        series = self.cells[column]
        if isinstance(series.dtype, pd.StringDtype):
            return series.fillna("").astype("str").str.strip()
        cells = self.column(column)
        return cells.spread(cells.text).fillna("")

    def legible(self, cells: Cells) -> Cells:
        """Names that differ only in bytes that could not be read would pass for one."""
        if self.code_page and cells.series.dtype.kind == "O":
            bad = cells.text.str.contains(self.code_page.stand_in)
            cells.reject(bad, self.code_page.fault, GIVE_ENCODING)
        return cells

    def reject(self, column: str, bad: pd.Series, cause: str, cure: str) -> None:
        """Raise an error that shows the first cell at which `bad` holds, if there is one."""
        if not bad.any():
            return
        line = bad.idxmax()
        cell = self.cells.at[line, column]
        value = "" if pd.isna(cell) else spell(cell)
        if self.code_page and self.code_page.stand_in in value:
            value = value.replace(self.code_page.stand_in, "\ufffd")
            cause, cure = self.code_page.fault, GIVE_ENCODING
        place = f"{'line' if self.separator else 'row'} {line}, column {quoted(column)}"
        more = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise UnreadableError(self.name, f"{place}: {quoted(value)} {cause}{more}", cure)


def read_table(
    source: str | Path | Content,
    layout: Layout,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Table:
    chunks = list(read_chunks(source, layout, sheet=sheet, encoding=encoding))
    return replace(chunks[0], cells=pd.concat([chunk.cells for chunk in chunks]))


def read_chunks(
    source: str | Path | Content,
    layout: Layout,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> Iterator[Table]:
    """The table in pieces, so that a text file of any length is read in bounded memory."""
    content = source if isinstance(source, Content) else single(unpack(source))
    name, code_page = content.name, CodePage(encoding)
    if sheet is not None and content.kind != "workbook":
        raise UnreadableError(name, "it is not a workbook", "Leave out --sheet")
    chunks: Iterable[Table]
    match content.kind:
        case "text":
            text = delimited.Text.of(content, layout, code_page)
            pieces = text.frames(_CHUNK_ROWS)
            chunks = (Table(name, cells, text.separator, code_page) for cells in pieces)
        case "workbook":
            code_page.warn_if_given(name, "a workbook states its own")
            chunks = [Table(name, workbooks.read(content, layout, sheet))]
        case "parquet" | "feather":
            chunks = [from_frame(name, columnar.read(content, layout, code_page), layout)]
        case _:
            frame, labels = statistical.read(content, layout, code_page)
            places = positions_in(name, list(frame.columns), layout)
            named = {column: labels.get(frame.columns[i], {}) for column, i in places.items()}
            chunks = [replace(from_frame(name, frame, layout), value_labels=named)]
    n_rows = 0
    for chunk in chunks:
        n_rows += len(chunk.cells)
        check_size(name, n_rows=n_rows)
        yield replace(chunk, code_page=code_page) if encoding else chunk
    if not n_rows:
        raise UnreadableError(name, "it has a header but no rows", "Check the export")


def from_frame(name: str, frame: pd.DataFrame, layout: Layout) -> Table:
    """The layout's columns of a frame that another library has decoded."""
    positions = positions_in(name, list(frame.columns), layout)
    cells = frame.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    return Table(name, cells.set_axis(pd.RangeIndex(1, len(frame) + 1)))
