"""Where each raw file came from, and a warning wherever that is not what the study asks for.

A pinned copy is known by its checksum. Any other download is known from the ledger, which is no
rule's output and so outlasts the run that wrote it.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from liuwang import Config
from liuwang.download import archive
from liuwang.download.registry import REGISTRY, sources_read
from liuwang.sources import locate
from liuwang.workflow.config import raw_dir, report_quarters

LEDGER = Path("data/downloads.jsonl")
AGENCY, PINNED, SUPPLIED, GENERATED = "agency", "pinned copy", "supplied", "generated"

Record = dict[str, Any]


def note(record: Record) -> None:
    LEDGER.parent.mkdir(parents=True, exist_ok=True)
    with LEDGER.open("a", encoding="utf-8") as ledger:
        ledger.write(json.dumps(record) + "\n")


def downloaded() -> dict[str, Record]:
    """The last download of each content, by its SHA-256."""
    records = {}
    for line in LEDGER.read_bytes().splitlines() if LEDGER.exists() else []:
        with suppress(ValueError):  # a line that a killed run cut short
            record = json.loads(line)
            records[record["sha256"]] = record
    return records


def describe(paths: list[Path], config: Config) -> list[Record]:
    """Each file's name within `raw_dir`, size, checksum and origin."""
    folder, known = raw_dir(config), {}
    for source in sources_read(config["banks"]["source"]):
        for copy in archive.copies(source, folder, config["download"]):
            known[copy.sha256] = {"origin": PINNED, "address": copy.address}
    known |= downloaded()
    unknown = {"origin": GENERATED if config["study"] == "demo" else SUPPLIED}
    records = []
    for path in paths:
        sha256 = archive.checksum(path)
        facts = {
            "file": path.relative_to(folder).as_posix(),
            "bytes": path.stat().st_size,
            "sha256": sha256,
        }
        records.append(facts | known.get(sha256, unknown) | facts)
    return records


def warnings(config: Config) -> list[str]:
    """Of pinned copies in a study of the agencies' files, and of other files in a pinned study."""
    if config["study"] == "demo":
        return []
    folder, download = raw_dir(config), config["download"]
    # An agency may well send the very bytes that are pinned.
    current = {sha256 for sha256, record in downloaded().items() if record["origin"] == AGENCY}
    pinned: list[str] = []
    others: list[str] = []
    for source in sources_read(config["banks"]["source"]):
        copies = archive.copies(source, folder, download)
        if download["enabled"] is True:
            copies = [copy for copy in copies if copy.sha256 not in current]
        files = locate.read_by_study(source, folder, report_quarters(config))
        n_pinned = sum(archive.copy_of(file, copies) is not None for file in files)
        for listed, n in ((pinned, n_pinned), (others, len(files) - n_pinned)):
            listed += [f"{REGISTRY[source].title}, {n} of {len(files)}"] if n else []
    afresh = "name an empty folder, with `--config raw_dir=FOLDER`"
    if download["enabled"] == "pinned" and others:
        return [
            f"Some files in {folder} are not the pinned copies: {'; '.join(others)}. They are used "
            f"as they are, so results may differ from the docs'. For the copies alone, {afresh}."
        ]
    if download["enabled"] is True and pinned:
        return [
            f"Some files in {folder} are pinned copies, which may be older than the agencies' "
            f"current files: {'; '.join(pinned)}. To ask the agencies anew, {afresh}."
        ]
    return []
