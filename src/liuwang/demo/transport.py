"""SAS transport files: ReadStat's header, and rows from NumPy, which is many times quicker."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

_CARD = 80  # bytes: the file is a whole number of these
_MISSING = ord(".") << 56


def transport_file(table: pd.DataFrame, name: str) -> bytes:
    """What `by_readstat` gives, for a table of numbers and of ASCII text with no gaps."""
    texts = {
        column: table[column].to_numpy("S") for column in table.select_dtypes(exclude="number")
    }
    widest = table.iloc[:1].assign(**{column: "x" * v.itemsize for column, v in texts.items()})
    start = by_readstat(widest, name)
    header = start[: start.index(b"HEADER RECORD*******OBS") + _CARD]
    columns = (
        np.char.ljust(texts[column], texts[column].itemsize)
        if column in texts
        else _ibm(table[column].to_numpy(float))
        for column in table
    )
    rows = np.hstack(
        [column.view(np.uint8).reshape(len(table), -1) for column in columns]
    ).tobytes()
    return header + rows + b" " * (-len(rows) % _CARD)


def by_readstat(table: pd.DataFrame, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "table.xpt")
        pyreadstat.write_xport(
            table, path, file_label="SYNTHETIC DATA", table_name=name, file_format_version=5
        )
        content = path.read_bytes()
    # The header's clock times would make each run's checksum differ.
    header = re.sub(rb"\d\d[A-Z]{3}\d\d(:\d\d){3}", b"01JAN10:00:00:00", content[:560])
    return header + content[560:]


def _ibm(values: np.ndarray) -> np.ndarray:
    """A sign bit, a power of 16 plus 64 in seven bits, and a fraction in 56."""
    size = np.abs(np.nan_to_num(values))
    power = -(-np.frexp(size)[1] // 4)
    first = np.where(size > 0, 128 * (values < 0) + 64 + power, 0).astype(np.uint64)
    bits = first << np.uint64(56) | np.ldexp(size, 56 - 4 * power).astype(np.uint64)
    return np.where(np.isnan(values), np.uint64(_MISSING), bits).astype(">u8")
