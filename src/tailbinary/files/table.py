"""The wanted columns of a file in any format, as cells that know where they came from."""

import io
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.files.content import Content, single, unpack
from tailbinary.files.delimited import Text
from tailbinary.files.failures import (
    GIVE_ENCODING,
    UnreadableError,
    check_size,
    decoding,
    library,
    quoted,
)
from tailbinary.files.layout import TOP_ROWS, Header, Layout, Row, find_header, nearest, spell

_CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Table:
    """Cells not yet interpreted, under the layout's names and indexed by line or row number."""

    name: str
    cells: pd.DataFrame
    separator: str | None = None  # of a text file
    encoding_assumed: bool = False

    def where(self, keep: Any) -> "Table":
        return replace(self, cells=self.cells[keep])

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" where it is empty."""
        cells = self.cells[column]
        if isinstance(cells.dtype, pd.StringDtype):
            return cells.fillna("").astype("str").str.strip()
        codes, distinct = pd.factorize(cells)
        spelt = pd.array([*map(spell, distinct.tolist()), ""], dtype="str")
        return pd.Series(spelt[codes], index=cells.index)

    def reject(self, column: str, bad: pd.Series, cause: str, cure: str) -> None:
        """Raise an error that shows the first cell at which `bad` holds, if there is one."""
        if not bad.any():
            return
        line = bad.idxmax()
        value = self.where(self.cells.index == line).text(column).iloc[0]
        if self.encoding_assumed and "\ufffd" in value:
            cause, cure = "is not UTF-8", GIVE_ENCODING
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
    if sheet is not None and content.kind != "workbook":
        raise UnreadableError(content.name, "it is not a workbook", "Leave out --sheet")
    chunks: Iterable[Table]
    match content.kind:
        case "text":
            chunks = _read_text(Text(content, layout, encoding))
        case "workbook":
            chunks = [_read_workbook(content, layout, sheet)]
        case "parquet":
            chunks = [_read_parquet(content, layout)]
        case "stata":
            chunks = [_read_stata(content, layout)]
        case _:
            cure = "Save it as CSV, TSV, xlsx, Stata or Parquet"
            raise UnreadableError(content.name, "it is a SAS transport file", cure)
    n_rows = 0
    for chunk in chunks:
        n_rows += len(chunk.cells)
        check_size(content.name, n_rows=n_rows)
        yield chunk
    if not n_rows:
        raise UnreadableError(content.name, "it has a header but no rows", "Check the export")


def from_frame(name: str, frame: pd.DataFrame, layout: Layout) -> Table:
    """The layout's columns of a frame that another library has decoded."""
    positions = _positions(name, list(frame.columns), layout)
    cells = frame.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    return Table(name, cells.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _positions(name: str, columns: list[Any], layout: Layout) -> dict[str, int]:
    return find_header([columns], layout).positions(name)


def _read_text(text: Text) -> Iterator[Table]:
    name = text.content.name
    separator, header = text.find_header()
    positions = header.positions(name)
    rows = _data_rows(name, text.rows(separator, header), header, text.layout)
    while len(cells := _frame(islice(rows, _CHUNK_ROWS), list(positions))):
        cells = cells.astype("str")
        if text.layout.unquoted_tabs:
            cells = cells.apply(lambda column: column.str.strip('"'))
        yield Table(name, cells, separator, encoding_assumed=text.encoding is None)


def _read_workbook(content: Content, layout: Layout, sheet: str | int | None) -> Table:
    calamine = library("python_calamine", content.name)
    with decoding(content.name, calamine.CalamineError):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content.read()))
        titles = book.sheet_names if sheet is None else [_title(content, book.sheet_names, sheet)]
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
    headers = {
        title: find_header(cells.to_python(skip_empty_area=False, nrows=TOP_ROWS), layout)
        for title, cells in sheets.items()
    }
    fitting = [title for title, header in headers.items() if not header.missing]
    if len(fitting) > 1:
        cause = f"the sheets {', '.join(map(quoted, fitting))} all have the wanted columns"
        raise UnreadableError(content.name, cause, "Pick one with --sheet")
    header = nearest(list(headers.values()))
    columns = list(header.positions(content.name))
    rows = enumerate(sheets[fitting[0]].to_python(skip_empty_area=False), start=1)
    body = _data_rows(content.name, islice(rows, header.end, None), header, layout)
    return Table(content.name, _frame(body, columns).infer_objects())


def _title(content: Content, titles: list[str], sheet: str | int) -> str:
    """The sheet with this title, else with this number from 1."""
    known = {str(number): title for number, title in enumerate(titles, start=1)}
    known |= {title.strip().casefold(): title for title in titles}
    if title := known.get(str(sheet).strip().casefold()):
        return title
    cure = f"Give --sheet one of {', '.join(map(quoted, titles))}"
    raise UnreadableError(content.name, f"it has no sheet {quoted(sheet)}", cure)


def _read_parquet(content: Content, layout: Layout) -> Table:
    parquet = library("pyarrow.parquet", content.name)
    with decoding(content.name, ValueError, NotImplementedError), content.open() as stream:
        file = parquet.ParquetFile(stream)
        check_size(content.name, n_rows=file.metadata.num_rows)
        names = file.schema_arrow.names
        wanted = {names[i]: None for i in _positions(content.name, names, layout).values()}
        for name in wanted:
            if file.schema_arrow.field(name).type.num_fields:
                cause = f"column {quoted(name)} holds lists or records"
                raise UnreadableError(content.name, cause, "Save one value in each cell")
        # A saved index is a column like any other, and long identifiers beside nulls stay exact.
        options = {"ignore_metadata": True, "integer_object_nulls": True}
        frame = pd.read_parquet(stream, columns=list(wanted), to_pandas_kwargs=options)
    return from_frame(content.name, frame, layout)


def _read_stata(content: Content, layout: Layout) -> Table:
    # pandas has no one error for a damaged Stata file.
    with decoding(content.name, Exception), content.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)
        with pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
            names = list(reader.variable_labels())
            wanted = {names[i]: None for i in _positions(content.name, names, layout).values()}
            return from_frame(content.name, reader.read(columns=list(wanted)), layout)


def _frame(rows: Iterable[tuple[int, Row]], columns: list[str]) -> pd.DataFrame:
    # One flat list, since a tuple kept for each row would keep the garbage collector busy.
    lines: list[int] = []
    flat: list[Any] = []
    add = flat.extend if len(columns) > 1 else flat.append
    for line, cells in rows:
        lines.append(line)
        add(cells)
    grid = np.array(flat, dtype=object).reshape(-1, len(columns))
    return pd.DataFrame(grid, np.array(lines, dtype=np.int64), columns, dtype=object)


def _data_rows(
    name: str, rows: Iterable[tuple[int, Row]], header: Header, layout: Layout
) -> Iterator[tuple[int, Row]]:
    """The wanted cells of each row that is not empty or a note, and is as wide as the header."""
    pick = itemgetter(*header.positions(name).values())
    named = header.width
    widths: set[int] = set()
    for line, row in rows:
        # Few rows are worth the closer look: this test keeps the others fast.
        if len(row) not in widths or not str(row[0]).strip() or layout.footnotes:
            if _is_empty_or_note(row, named, layout):
                continue
            if not widths:  # the first row shows whether rows end in a spare separator
                spare = len(row) > named and all(spell(cell) == "" for cell in row[named:])
                widths = {named, len(header.names), len(row) if spare else named}
            if len(row) not in widths:
                cause = f"line {line} has {len(row)} fields where the header has {named}"
                cure = "Complete or remove that line, or quote the value that holds a separator"
                raise UnreadableError(name, cause, cure)
        yield line, pick(row)


def _is_empty_or_note(row: Row, width: int, layout: Layout) -> bool:
    filled = [cell for cell in row if not isinstance(cell, str) or cell.strip()]
    if not filled or (len(row) < width and str(row[0]).startswith(("#", "sep="))):
        return True
    return layout.footnotes and len(filled) == 1 and isinstance(filled[0], str) and " " in filled[0]
