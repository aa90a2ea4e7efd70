"""What a study's results were made from: its raw files, its config and its software."""

import hashlib
import platform
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from liuwang import Config
from liuwang.download import origins
from liuwang.workflow.config import is_synthetic


def manifest(
    inputs: Iterable[str | Path], config: Config, packages: dict[str, str], code: str
) -> dict[str, Any]:
    """`inputs` are named relative to `raw_dir`, so that two users' manifests can be compared."""
    return {
        "study": config["study"],
        "synthetic": is_synthetic(config),
        "inputs": origins.describe(sorted(map(Path, inputs)), config),
        "warnings": origins.warnings(config),
        "config": config,
        "code": code,
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": packages,
    }


def package_versions() -> dict[str, str]:
    """Of everything installed. A package found twice counts where Python would import it."""
    found = reversed([package.metadata for package in distributions()])
    versions = {meta["Name"].lower(): meta["Version"] for meta in found if "Name" in meta}
    return dict(sorted(versions.items()))


def file_states(paths: Iterable[Path]) -> str:
    """A digest of the files' names, sizes and dates, which takes no reading."""
    states = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    return hashlib.sha256(repr(states).encode()).hexdigest()[:16]
