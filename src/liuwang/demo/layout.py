"""The files that the demo writes. Rule files import this, so it loads no numerical library."""

from pathlib import Path

from liuwang import quarters
from liuwang.download import registry

REPORTED = quarters.between("1996Q4", "2009Q4")


def demo_files(source: str, raw_dir: str | Path) -> list[Path]:
    return [file.path for file in registry.files(source, raw_dir, REPORTED)]
