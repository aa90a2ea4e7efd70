"""What `raw_dir` lacks, and whether it can be fetched. Nothing here opens a file or a socket."""

import os
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from liuwang.download import registry
from liuwang.download.registry import REGISTRY, RawFile
from liuwang.errors import StudyError
from liuwang.sources import locate

_NAMES_SHOWN = 6


class DownloadError(StudyError):
    """Raw files are missing and were not fetched. The message says how to get them by hand."""


def missing(
    source: str, raw_dir: str | Path, quarters: Sequence[str], download: dict[str, Any]
) -> list[RawFile]:
    """The files of `source` that the study needs, and that `raw_dir` holds under no name."""
    wanted = registry.files(source, raw_dir, quarters)
    present = locate.present(source, raw_dir)
    if source in locate.CALL_REPORT_SOURCES:
        held = {locate.quarter_of(source, path) for path in present}
    elif source == "sod" and download["deposit_surveys"] == "every_year":
        held = {str(locate.year_of(path)) for path in present}
    elif source == "unemployment":
        kinds = {locate.unemployment_kind(path) for path in present}
        if "annual" in kinds and "monthly" not in kinds:  # they stand in for both monthly files
            return []
        return [file for file in wanted if locate.unemployment_kind(file.path) not in kinds]
    else:
        return [] if present else wanted
    return [file for file in wanted if file.period not in held]


def check_fetchable(files: Iterable[RawFile], enabled: bool) -> None:
    """Raise one DownloadError for all of `files` that no request could bring."""
    by_source: dict[str, list[RawFile]] = {}
    for file in files:
        by_source.setdefault(file.source, []).append(file)
    problems = [
        how_to_get(group, obstacle)
        for group in by_source.values()
        if (obstacle := _obstacle(group[0], enabled))
    ]
    if problems:
        raise DownloadError("\n\n".join(problems))


def secret(credential: registry.Credential) -> str:
    return os.environ.get(credential.variable, "").strip()


def how_to_get(files: Sequence[RawFile], cause: str) -> str:
    """A message on files of one source: why they are missing, and the way to them by hand."""
    source = REGISTRY[files[0].source]
    count = "1 file is" if len(files) == 1 else f"{len(files)} files are"
    steps = [
        f"Visit    {source.page}",
        f"Choose   {source.choice}",
        f"Save as  {list_names(files)}",
        f"In       {files[0].path.parent.absolute()}",
    ]
    heading = f"{source.title}: {count} missing. {cause}.\nBy hand:\n"
    return heading + textwrap.indent("\n".join(steps), "  ")


def list_names(files: Sequence[RawFile]) -> str:
    names = [file.path.name for file in files]
    if len(names) > _NAMES_SHOWN:
        return f"{names[0]}, {names[1]}, ..., {names[-1]} (`tailbinary data` lists them all)"
    return ", ".join(names)


def _obstacle(file: RawFile, enabled: bool) -> str | None:
    if file.address is None:
        return "The agency offers them only through a form"
    if not enabled:
        return "Downloads are off (`download.enabled` is false); check `raw_dir`"
    credential = REGISTRY[file.source].credential
    if credential and not re.fullmatch(credential.pattern, secret(credential)):
        state = "malformed" if secret(credential) else "not set"
        return (
            f"The environment variable {credential.variable} is {state}. "
            f"Set it to {credential.meaning}"
        )
    return None
