"""Many lines of text at once, by pyarrow and NumPy, where no line needs a closer look."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from tailbinary.parse.containers import PANDAS_3

_TEXT = "str" if PANDAS_3 else "string[pyarrow]"  # either stays in Arrow's memory


def parse(
    block: str, separator: str, width: int, positions: Mapping[str, int], *, quoted: bool
) -> pd.DataFrame | None:
    """The wanted cells as text, with a row for every line, even an empty one.

    None unless each line is one row of `width` fields with its quotation marks in order, and also
    if pyarrow is not installed.
    """
    try:
        import pyarrow as pa
        import pyarrow.compute as pc
        from pyarrow import csv
    except ImportError:
        return None

    has_quotes = quoted and '"' in block
    if separator == " " and any(space in block for space in ("  ", "\t", " \n", "\n ")):
        if has_quotes:
            return None
        block = re.sub("[ \t]+", " ", block).replace(" \n", "\n").replace("\n ", "\n").strip(" ")
    data = block.encode()
    if has_quotes:  # pyarrow would pass over a stray one
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"{separator}\n]*)'
        pattern = rf"\A(?:{cell}[{separator}\n])*{cell}\z"
        if not pc.match_substring_regex(pa.array([data]), pattern)[0].as_py():
            return None
    wanted = [str(place) for place in set(positions.values())]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=[*map(str, range(width))], use_threads=False),
            csv.ParseOptions(
                delimiter=separator, quote_char=has_quotes and '"', ignore_empty_lines=False
            ),
            csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pa.large_string()),
                check_utf8=False,
            ),
            # With pyarrow's own pool, block after block takes twice the system's time.
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowInvalid:
        return None
    columns = {name: table[str(place)] for name, place in positions.items()}
    if separator != " " and " " in block:
        columns = {name: pc.ascii_ltrim(cells, " ") for name, cells in columns.items()}
    return pd.DataFrame({name: pd.array(cells, _TEXT) for name, cells in columns.items()})


def blank_rows(cells: pd.DataFrame) -> np.ndarray:
    """The positions of the rows in which every one of these cells is blank."""
    blank = np.ones(len(cells), bool)
    for name in cells:
        blank &= (cells[name].str.lstrip() == "").to_numpy(bool)
        if not blank.any():
            break
    return np.flatnonzero(blank)


def count_rows(blocks: Iterable[str], separator: str, enough: int) -> int:
    """The lines that end outside quotes and are neither empty nor notes, until past `enough`."""
    n_rows = n_quotes = 0
    for block in blocks:
        data = np.frombuffer(block.encode(), np.uint8)
        ends = np.flatnonzero(data == ord("\n"))
        first = data[np.append(0, ends + 1)[:-1]]
        counts = first != ord("#")
        blanks = np.frombuffer(f'{separator} \t"\n'.encode(), np.uint8)
        if np.isin(first, blanks).any():  # only then can a line be empty
            bare = np.frombuffer(block.encode().translate(None, blanks[:-1].tobytes()), np.uint8)
            counts &= np.diff(np.flatnonzero(bare == ord("\n")), prepend=-1) > 1
        if n_quotes % 2 or '"' in block:
            quotes = np.flatnonzero(data == ord('"'))
            counts &= (n_quotes + np.searchsorted(quotes, ends)) % 2 == 0
            n_quotes += quotes.size
        n_rows += int(counts.sum())
        if n_rows > enough:
            break
    return n_rows
