"""The FDIC's and HUD's APIs, read into tables whose rows are all accounted for."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from liuwang.download.client import Client, Interrupted, NotFound, Refused, logger, progress
from liuwang.download.registry import RawFile

PAGE_ROWS = 10_000

_BANK_FIELDS = ["CERT", "RSSDID", "NAME", "REPDTE", "BKCLASS", "STCNTY", "ZIP"]
_BRANCH_FIELDS = ["YEAR", "CERT", "RSSDID", "BRNUM", "STCNTYBR", "DEPSUMBR", "NAMEFULL"]


def financials(client: Client, file: RawFile, item_fields: Sequence[str]) -> pd.DataFrame:
    return _paged(client, file, [*_BANK_FIELDS, *item_fields], key=["REPDTE", "CERT"])


def branches(client: Client, file: RawFile) -> pd.DataFrame:
    return _paged(client, file, _BRANCH_FIELDS, key=["YEAR", "CERT", "BRNUM"])


def crosswalk(client: Client, file: RawFile) -> pd.DataFrame:
    """HUD's rows, under the headings of its workbooks."""

    def attempt() -> list[dict[str, Any]]:
        match client.json(str(file.address)):
            case {"data": {"results": [dict(), *_] as rows}}:
                return rows
        raise Interrupted(f"{file.address} sent no rows at `data.results`")

    table = pd.DataFrame(client.retry(attempt))
    return table.rename(columns={"geoid": "county"}).rename(columns=str.upper)


def _paged(client: Client, file: RawFile, fields: list[str], key: list[str]) -> pd.DataFrame:
    """Every row once. If the pages shift under us, the table is Interrupted, and starts again."""
    fields = list(dict.fromkeys(fields))
    rows, total = client.retry(partial(_page, client, file, fields, 0))
    if total == 0:
        raise NotFound(f"{file.address} has no rows")
    with progress(file.path.name, total, " rows") as bar:
        while len(rows) < total:
            bar.update(len(rows) - bar.n)
            page, total_now = client.retry(partial(_page, client, file, fields, len(rows)))
            if not page or total_now != total:
                break
            rows += page
    if len(rows) != total:
        raise Interrupted(f"{file.address} sent {len(rows):,} of the {total:,} rows it announced")
    table = pd.DataFrame(rows)
    # The API drops a field that it does not know without a word. The readers judge the others.
    if absent := [field for field in key if field not in table]:
        raise Refused(f"{file.address} left out {', '.join(absent)}")
    if repeats := table.duplicated(key).sum():
        raise Interrupted(f"{file.address} sent {repeats:,} rows twice, by {', '.join(key)}")
    if absent := [field for field in fields if field not in table]:
        logger.info("%s: the API sent no %s", file.path.name, ", ".join(absent))
    kept = [field for field in fields if field in table]
    return table[kept].convert_dtypes().sort_values(key)


def _page(
    client: Client, file: RawFile, fields: list[str], offset: int
) -> tuple[list[dict[str, Any]], int]:
    answer = client.json(
        str(file.address),
        fields=",".join(fields),
        sort_by="CERT",
        sort_order="ASC",
        limit=PAGE_ROWS,
        offset=offset,
        format="json",
    )
    try:
        return [dict(row["data"]) for row in answer["data"]], int(answer["meta"]["total"])
    except (KeyError, TypeError, ValueError):
        raise Interrupted(f"{file.address} sent JSON without `data` and `meta.total`") from None
