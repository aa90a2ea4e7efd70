"""Fetch missing files. Each is checked in a hidden folder, and only then given its name."""

import os
import tempfile
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from liuwang.config import Config
from liuwang.download import tables
from liuwang.download.client import MIRROR, Client, Interrupted, NotFound, Refused, report
from liuwang.download.needs import DownloadError, check_fetchable, how_to_get
from liuwang.download.registry import REGISTRY, RawFile
from liuwang.errors import InputError
from liuwang.sources import items
from liuwang.sources.check import check_file

_APIS = ("fdic", "sod", "crosswalk")


def fetch(files: Sequence[RawFile], config: Config) -> list[dict[str, Any]]:
    """Download files of one source, and return a record of each.

    It reads `download` of the config, and `items` and `banks` for the FDIC's fields. What was
    fetched before a DownloadError stays, so that the next run asks only for the rest.
    """
    check_fetchable(files, config["download"]["enabled"])
    records, causes = [], []
    for number, file in enumerate(files, start=1):
        try:
            records.append(_fetch_one(file, config))
            report(f"saved {file.path} ({number} of {len(files)})")
        except NotFound as failure:
            causes.append(str(failure))
        except Refused as failure:
            causes.append(str(failure))
            break
        except OSError as error:
            causes.append(f"{file.path} cannot be written ({error.strerror}); check `raw_dir`")
            break
    if causes:
        saved = {record["file"] for record in records}
        left = [file for file in files if file.path.name not in saved]
        raise DownloadError(how_to_get(left, f"The download failed: {causes[-1]}"))
    return records


def _fetch_one(file: RawFile, config: Config) -> dict[str, Any]:
    client = Client(config["download"], REGISTRY[file.source].credential)
    file.path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=file.path.parent) as folder:
        scratch = Path(folder, file.path.name)
        client.retry(partial(_attempt, client, file, scratch, config))
        _publish(scratch, file.path)
    return {
        "file": file.path.name,
        "address": file.address,
        "through_mirror": bool(os.environ.get(MIRROR)),
        "accessed": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _attempt(client: Client, file: RawFile, scratch: Path, config: Config) -> None:
    mapping = None
    if file.source == "fdic":
        mapping = items.select(config["items"], config["banks"])
        table = tables.financials(client, file, items.all_codes(config["items"], "fdic"))
        table.to_parquet(scratch, index=False)
    elif file.source == "sod":
        compression = {"method": "gzip", "mtime": 0}
        tables.branches(client, file).to_csv(scratch, index=False, compression=compression)
    elif file.source == "crosswalk":
        tables.crosswalk(client, file).to_csv(scratch, index=False)
    else:
        client.save(str(file.address), scratch)
    try:
        check_file(file.source, scratch, mapping)
    except InputError as error:
        # An API's rows came whole, and would come the same again. A file may be an outage page.
        failure = Refused if file.source in _APIS else Interrupted
        raise failure(f"what {file.address} sent is unusable: {error.cause}") from None


def _publish(scratch: Path, path: Path) -> None:
    """Give `scratch` its name in one step, unless something took that name meanwhile."""
    try:
        path.hardlink_to(scratch)
    except OSError:
        if os.path.lexists(path):
            raise Refused(f"{path} already exists, and was left as it is") from None
        scratch.rename(path)  # a file system without hard links
