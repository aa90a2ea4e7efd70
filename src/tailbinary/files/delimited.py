"""The rows of a text file, whatever its encoding and separator."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from operator import methodcaller
from typing import Any

from tailbinary.files.content import Content
from tailbinary.files.failures import GIVE_ENCODING, UnreadableError, decoding, quoted
from tailbinary.files.layout import TOP_ROWS, Header, Layout, find_header, nearest

_SEPARATORS = ",\t;|"
_TOP_CHARACTERS = 2**20
# The csv module's limit on a cell, 128 kB, is less than some columns of prose hold.
csv.field_size_limit(max(csv.field_size_limit(), 2**24))

NumberedRows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Text:
    """A text file. Without `encoding` or a mark of one, it is read as UTF-8 with U+FFFD in place
    of other bytes, so that a code page matters only in the cells that are used."""

    content: Content
    layout: Layout
    encoding: str | None

    def find_header(self) -> tuple[str, Header]:
        """The separator under which the wanted columns appear, and their header."""
        top = list(islice(self._lines(_TOP_CHARACTERS), TOP_ROWS))
        found = {}
        for separator in sorted(_SEPARATORS, key="".join(top).count, reverse=True):
            rows = list(self._reader(top, separator, strict=False))
            found[separator] = find_header(rows, self.layout)
            if not found[separator].missing:
                break
        best = nearest(list(found.values()))
        return next(entry for entry in found.items() if entry[1] is best)

    def rows(self, separator: str, header: Header) -> NumberedRows:
        """The rows below the header, each with its line number."""
        lines = self._lines()
        above = self._reader(lines, separator, strict=False)
        list(islice(above, header.end))
        rows = self._numbered(self._reader(lines, separator, strict=True), above.line_num)
        if self._is_unquoted(separator):
            return _rejoined(rows, header)
        return rows

    def _numbered(self, reader: Any, offset: int) -> NumberedRows:
        line = offset + 1
        try:
            for row in reader:
                yield line, row
                line = offset + reader.line_num + 1
        except csv.Error as error:
            cause = f"line {line} has a stray or unclosed quotation mark ({error})"
            raise UnreadableError(self.content.name, cause, "Correct that line") from None

    def _is_unquoted(self, separator: str) -> bool:
        return self.layout.unquoted_tabs and separator == "\t"

    def _reader(self, lines: Iterable[str], separator: str, *, strict: bool) -> Any:
        return csv.reader(
            # A space after a line's last quotation mark is no sign of a stray one.
            map(methodcaller("replace", '" \n', '"\n'), lines),
            delimiter=separator,
            quoting=csv.QUOTE_NONE if self._is_unquoted(separator) else csv.QUOTE_MINIMAL,
            skipinitialspace=True,
            strict=strict,
        )

    def _lines(self, n_characters: int = -1) -> Iterator[str]:
        name = self.content.name
        encoding = self.content.marked_encoding or self.encoding or "utf-8"
        errors = "strict" if self.encoding else "replace"
        with decoding(name), self.content.open() as stream:
            try:
                with io.TextIOWrapper(stream, encoding, errors) as text:
                    yield from text if n_characters < 0 else io.StringIO(text.read(n_characters))
            except LookupError:
                cause = f"there is no encoding named {quoted(encoding)}"
                raise UnreadableError(name, cause, GIVE_ENCODING) from None
            except UnicodeError as error:
                cause = f"it is not in the encoding {encoding} ({error})"
                raise UnreadableError(name, cause, GIVE_ENCODING) from None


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
