"""What is said when a file cannot be read."""

import importlib
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from tailbinary.errors import FileError

MAX_BYTES = 4 * 10**9
MAX_ROWS = 50_000_000

GET_AGAIN = "Save or download it again"
SAVE_AS = "Save it as CSV, TSV, xlsx, Parquet, or in the format of Stata, SAS or SPSS"

_DECOMPRESSION_ERRORS = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class UnreadableError(FileError):
    """A FileError in parts, for callers that have a cure of their own to offer."""

    def __init__(self, name: str, cause: str, cure: str) -> None:
        super().__init__(" ".join(f"{name}: {cause}. {cure}.".splitlines()))
        self.name, self.cause, self.cure = name, cause, cure


class AbsentColumnsError(UnreadableError):
    """`columns` are all those that the likeliest header lacks."""

    def __init__(self, name: str, cause: str, cure: str, columns: Sequence[str]) -> None:
        super().__init__(name, cause, cure)
        self.columns = columns


def check_size(name: str, *, n_bytes: int = 0, n_rows: int = 0) -> None:
    cure = "Keep fewer rows or columns, or load it in Python and pass the data frame"
    if n_bytes > MAX_BYTES:
        cause = f"it holds {n_bytes / 1e9:.1f} GB, and the limit is {MAX_BYTES / 1e9:g} GB"
        raise UnreadableError(name, cause, cure)
    if n_rows > MAX_ROWS:
        raise UnreadableError(name, f"it has more than the limit of {MAX_ROWS:,} rows", cure)


@contextmanager
def decoding(name: str, *also: type[Exception]) -> Iterator[None]:
    """Report the failures of a decompressor, and those in `also`, as damage to the file."""
    damage: tuple[type[Exception], ...] = (*_DECOMPRESSION_ERRORS, *also)
    try:
        yield
    except (FileError, MemoryError):
        raise
    except PermissionError:
        cure = "Close it in other programs, and check its permissions"
        raise UnreadableError(name, "it may not be read", cure) from None
    except damage as error:
        raise damaged(name, error) from error


def damaged(name: str, sign: object) -> UnreadableError:
    return UnreadableError(name, f"it is cut short or damaged ({sign})", GET_AGAIN)


def library(module: str, name: str) -> ModuleType:
    """Import a module that only some formats need."""
    try:
        return importlib.import_module(module)
    except ImportError:
        cause = f"reading it needs {module.split('.')[0]}, which is not installed"
        raise UnreadableError(name, cause, "Install the `cli` extra: tailbinary[cli]") from None
