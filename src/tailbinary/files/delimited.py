"""The rows of a text file, whatever its encoding and separator."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import methodcaller
from typing import IO, Any

import pandas as pd

from tailbinary.files import blocks, failures
from tailbinary.files.code_pages import GIVE_ENCODING, CodePage
from tailbinary.files.content import Content
from tailbinary.files.failures import UnreadableError, check_size, decoding
from tailbinary.files.layout import TOP_ROWS, Header, Layout, find_header, nearest
from tailbinary.files.row_parser import RowParser

_SEPARATORS = ",\t;|"
_TOP_CHARACTERS = 2**20
_ROW_CHARACTERS = 40  # a guess, to size the blocks
# A file with this share of the limit of rows has the rest counted before any more is kept.
_COUNT_FROM = 0.05
# The csv module's limit on a cell, 128 kB, is less than some columns of prose hold.
csv.field_size_limit(max(csv.field_size_limit(), 2**24))

NumberedRows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Text:
    """A text file. Without a code page or a mark of one, it is read as UTF-8."""

    content: Content
    layout: Layout
    code_page: CodePage
    separator: str  # a space stands for any run of spaces and tabs
    header: Header

    @classmethod
    def of(cls, content: Content, layout: Layout, code_page: CodePage) -> "Text":
        """With the separator under which the wanted columns appear, and their header."""
        unknown = cls(content, layout, code_page, ",", find_header([], layout))
        with unknown._open() as stream:
            top = list(islice(io.StringIO(stream.read(_TOP_CHARACTERS)), TOP_ROWS))
        tried: list[Text] = []
        for separator in [*sorted(_SEPARATORS, key="".join(top).count, reverse=True), " "]:
            text = replace(unknown, separator=separator)
            rows = list(text._reader(top, strict=False))
            header = find_header(rows, layout)
            if separator == " ":
                below = [row for row in rows[header.end :] if row][:3]
                header = _with_row_names(header, below, top[header.end :])
                # Any title is words between spaces, so it takes more to be a table.
                has_rows = header.width in map(len, below)
                if not has_rows or (header.missing and max(t.header.width for t in tried) > 1):
                    break
            tried.append(replace(text, header=header))
            if not header.missing:
                break
        best = nearest([text.header for text in tried])
        return next(text for text in tried if text.header is best)

    def frames(self, n_rows: int) -> Iterator[pd.DataFrame]:
        """The wanted cells of the rows of data, indexed by line, about `n_rows` at a time."""
        parser = RowParser(self.content.name, self.header, self.layout)
        with self._open() as stream:
            done, counted = self._skip_header(stream), False
            # A split row is joined to the lines after it, so it may not meet the end of a block.
            for block in _blocks(stream, -1 if self._is_unquoted else n_rows * _ROW_CHARACTERS):
                read = self._at_once(block, done, parser) or self._by_row(
                    block, stream, done, parser
                )
                cells, done = read
                if self.layout.unquoted_tabs and '"' in block:
                    cells = cells.apply(lambda column: column.str.strip('"'))
                if not counted and done > _COUNT_FROM * failures.MAX_ROWS:
                    check_size(self.content.name, n_rows=self._count_rows())
                    counted = True
                if len(cells):
                    yield cells

    def _at_once(self, block: str, done: int, parser: RowParser) -> tuple[pd.DataFrame, int] | None:
        """The cells and the last line's number, if the block is regular."""
        start = len(block) - len(block.lstrip("\n")) if block[0] == "\n" else 0
        line = block[start : block.find("\n", start) + 1]
        first: list[str] = next(self._reader([line], strict=False), [])
        # A first row of another width may be a note, the start of a split row, or an error.
        fits = len(first) in (parser.widths or {len(self.header.names), self.header.width})
        spare = not parser.widths and len(first) > self.header.width and not first[-1].strip()
        if (
            self.layout.footnotes
            or not (fits or spare)
            or not parser.is_data(done + start + 1, first)
        ):
            return None
        quotes = not self._is_unquoted
        cells = blocks.parse(block, self.separator, len(first), parser.positions, quoted=quotes)
        if cells is None:
            return None
        last = done + len(cells)
        cells.index = pd.RangeIndex(done + 1, last + 1)
        if (blank := blocks.blank_rows(cells)).size:  # there may be more in the other columns
            lines = block.split("\n")
            rows = self._reader((lines[i] for i in blank), strict=False)
            cells = cells.drop(cells.index[blank[[not "".join(row).strip() for row in rows]]])
        return cells, last

    def _by_row(
        self, block: str, stream: IO[str], done: int, parser: RowParser
    ) -> tuple[pd.DataFrame, int]:
        """The same for any block. It reads on in `stream` to the end of a cell that is open."""
        lines = io.StringIO(block).readlines()
        reader = self._reader(chain(lines, stream), strict=True)
        rows = self._numbered(reader, done, len(lines))
        cells = parser.frame(_rejoined(rows, self.header) if self._is_unquoted else rows)
        return cells.astype("str"), done + reader.line_num

    def _numbered(self, reader: Any, done: int, n_lines: int) -> NumberedRows:
        line = done + 1
        try:
            for row in reader:
                yield line, row
                if reader.line_num >= n_lines:
                    return
                line = done + reader.line_num + 1
        except csv.Error as error:
            cause = f"line {line} has a stray or unclosed quotation mark ({error})"
            raise UnreadableError(self.content.name, cause, "Correct that line") from None

    def _count_rows(self) -> int:
        with self._open() as stream:
            self._skip_header(stream)
            return blocks.count_rows(_blocks(stream, 2**20), self.separator, failures.MAX_ROWS)

    def _skip_header(self, stream: IO[str]) -> int:
        """The number of lines skipped."""
        above = self._reader(stream, strict=False)
        list(islice(above, self.header.end))
        return above.line_num

    @property
    def _is_unquoted(self) -> bool:
        return self.layout.unquoted_tabs and self.separator == "\t"

    def _reader(self, lines: Iterable[str], *, strict: bool) -> Any:
        if self.separator == " ":
            lines = (line.replace("\t", " ").rstrip(" \n") + "\n" for line in lines)
        return csv.reader(
            # A space after a line's last quotation mark is no sign of a stray one.
            map(methodcaller("replace", '" \n', '"\n'), lines),
            delimiter=self.separator,
            quoting=csv.QUOTE_NONE if self._is_unquoted else csv.QUOTE_MINIMAL,
            skipinitialspace=True,
            strict=strict,
        )

    @contextmanager
    def _open(self) -> Iterator[IO[str]]:
        name = self.content.name
        encoding = self.content.marked_encoding or self.code_page.given or "utf-8"
        with decoding(name), self.content.open() as stream:
            try:
                with io.TextIOWrapper(stream, encoding, self.code_page.errors) as text:
                    yield text
            except UnicodeError as error:
                cause = f"it is not in the encoding {encoding} ({error})"
                raise UnreadableError(name, cause, GIVE_ENCODING) from None


def _blocks(stream: IO[str], size: int) -> Iterator[str]:
    """Whole lines, of about `size` characters in all."""
    while block := stream.read(size) + stream.readline():
        yield block if block.endswith("\n") else block + "\n"


def _with_row_names(header: Header, below: list[list[str]], lines: list[str]) -> Header:
    """R's write.table starts each row with its name in quotes, which has no name in the header."""
    if {len(row) for row in below} != {len(header.names) + 1} or not lines[0].startswith('"'):
        return header
    places = {name: [i + 1 for i in found] for name, found in header.places.items()}
    return replace(header, names=["", *header.names], places=places)


def _rejoined(rows: NumberedRows, header: Header) -> NumberedRows:
    """Join the pieces of a row that a line break in one of its cells has split."""
    for line, row in rows:
        while any(row) and len(row) < len(header.names) and (piece := next(rows, None)):
            first, *rest = piece[1] or [""]
            if len(piece[1]) >= header.width and first.isdigit():  # the next row, whole
                yield line, row
                line, row = piece
            else:
                row = [*row[:-1], f"{row[-1]} {first}", *rest]
        yield line, row
