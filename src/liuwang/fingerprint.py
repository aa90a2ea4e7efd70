"""Checksums of source code. As a rule's parameter, one makes its results stale after an edit."""

import hashlib
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).parent.parent


@cache
def fingerprint(*modules: str) -> str:
    """A checksum of the named modules and packages, such as "tailbinary.core"."""
    digest = hashlib.sha256()
    for module in modules:
        root = _SOURCE.joinpath(*module.split("."))
        files = sorted(root.rglob("*")) if root.is_dir() else [root.with_suffix(".py")]
        for file in files:
            if not (file.is_dir() or "__pycache__" in file.parts or file.name.startswith(".")):
                digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
