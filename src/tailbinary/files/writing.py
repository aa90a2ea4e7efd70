"""Files that are written whole or not at all."""

import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from tailbinary.errors import ArgumentError, FileError


def as_path(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or not Path(given).name:
        raise ArgumentError(f"path is {given!r}: give the name of a file, such as 'fit.json'")
    return Path(given).expanduser()


def write(path: Path, content: bytes) -> None:
    """An earlier file of this name stays as it is until the new one is complete."""
    target = path.resolve()  # a link stays a link
    scratch = target.with_name(f".partial-{uuid.uuid4().hex}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise FileError(
            f"{path} cannot be written ({error.strerror}): pick another place"
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
