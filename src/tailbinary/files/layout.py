"""Which columns to read, and the search for the header that names them."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from tailbinary.files.code_pages import GIVE_ENCODING, STAND_INS
from tailbinary.files.failures import AbsentColumnsError, UnreadableError
from tailbinary.parse import spellings
from tailbinary.parse.cells import listed, quoted, spell

# A header is looked for in this many rows at the top.
TOP_ROWS = 100

Row = Sequence[Any]


@dataclass(frozen=True)
class Layout:
    """What is known of a table before it is opened."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    # Every other column is read too, if no second one has its name.
    others: bool = False
    # Other names under which a column may appear.
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # The names may be stacked over this many rows. With 0 there is no header, and the required
    # columns are the first ones, in order.
    header_rows: int = 1
    # A row with prose in one cell and nothing else is a footnote.
    footnotes: bool = False
    # Tab-separated text is written without quoting, so that a line break may split a row.
    unquoted_tabs: bool = False


@dataclass(frozen=True)
class Header:
    """The row or rows that come nearest to a layout's names."""

    end: int  # the number of rows before the data
    names: list[str]
    places: dict[str, list[int]]
    missing: list[str]

    @property
    def width(self) -> int:
        """The number of columns, up to the last that has a name."""
        return max((i for i, name in enumerate(self.names, start=1) if name), default=0)

    def positions(self, file_name: str) -> dict[str, int]:
        """Each column's position, or an error if one is absent or is there twice."""
        if self.missing:
            raise AbsentColumnsError(file_name, *self._absence(), self.missing)
        for name, places in self.places.items():
            if len(places) > 1:
                cause = f"columns {places[0] + 1} and {places[1] + 1} are both named {quoted(name)}"
                raise UnreadableError(file_name, cause, "Rename or remove one")
        return {name: places[0] for name, places in self.places.items()}

    def _absence(self) -> tuple[str, str]:
        """The cause and the cure."""
        names = [name for name in self.names if name]
        cause = (
            f"it has no column {quoted(self.missing[0])} (found: {listed(names, 12) or 'nothing'})"
        )
        if STAND_INS.intersection("".join(names)) and not self.missing[0].isascii():
            return f"{cause}, and some are illegible", GIVE_ENCODING
        if ours := spellings.ours(self.missing[0]):
            return cause, f"Check the name, or {ours}"
        close = difflib.get_close_matches(self.missing[0], names, n=1)
        cure = f"The nearest is {quoted(close[0])}" if close else "Check the name and the header"
        return cause, cure


def find_header(top: Sequence[Row], layout: Layout) -> Header:
    """The first rows of `top` that name every required column, or else the nearest miss."""
    if layout.header_rows == 0:
        width = max(map(len, top), default=0)
        places = {name: [i] for i, name in enumerate(layout.required[:width])}
        names = [f"column {i + 1}" for i in range(width)]
        return Header(0, names, places, list(layout.required[width:]))
    misses = []
    for depth in range(1, layout.header_rows + 1):
        for end in range(depth, len(top) + 1):
            stacks = zip_longest(*top[end - depth : end], fillvalue="")
            header = _match(end, [" ".join(map(spell, stack)).strip() for stack in stacks], layout)
            if not header.missing:
                return header
            misses.append(header)
    return nearest(misses or [_match(0, [], layout)])


def positions_in(file_name: str, columns: Sequence[Any], layout: Layout) -> dict[str, int]:
    """Where the layout's columns are, in a format that stores the names apart from the rows."""
    return find_header([columns], layout).positions(file_name)


def wanted_of(file_name: str, columns: Sequence[str], layout: Layout) -> list[str]:
    """The file's own names for the layout's columns."""
    return list({columns[i]: None for i in positions_in(file_name, columns, layout).values()})


def nearest(headers: Sequence[Header]) -> Header:
    """The header with the most of the wanted columns, and then the most columns."""
    return min(headers, key=lambda header: (len(header.missing), -sum(map(bool, header.names))))


def _match(end: int, names: list[str], layout: Layout) -> Header:
    by_key: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        by_key.setdefault(_key(name), []).append(position)
    places = {}
    for wanted in (*layout.required, *layout.optional):
        spellings = map(_key, (wanted, *layout.aliases.get(wanted, ())))
        if alike := next((by_key[key] for key in spellings if key and key in by_key), None):
            places[wanted] = [i for i in alike if names[i] == wanted] or alike
    missing = [name for name in layout.required if name not in places]
    if layout.others and not missing:
        taken = {position for own in places.values() for position in own}
        free = ((i, name) for i, name in enumerate(names) if name and i not in taken)
        places |= {name: [i] for i, name in free if names.count(name) == 1}
    return Header(end, names, places, missing)


def _key(name: str) -> str:
    """A name without its case or word breaks. A break between digits stays: x1_1 is not x11."""
    plain = unicodedata.normalize("NFKC", name).casefold().strip(' "\ufeff')
    words = re.sub(r"(?<=.)[\s_-]+", " ", plain)
    return re.sub(r"(?<!\d) | (?!\d)", "", words)
