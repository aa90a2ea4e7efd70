"""Running an experiment by its module's name."""

from collections.abc import Sequence
from importlib import import_module

import pandas as pd

from liuwang import Config
from liuwang.workflow.jobs import logger, progress


def simulate(module: str, settings: Config, chunk: str) -> pd.DataFrame:
    first, last = map(int, chunk.split("-"))
    rows = import_module(module).simulate(settings, progress(range(first, last + 1), "repetitions"))
    logger.info("rows by status: %s", rows.status.value_counts().to_dict())
    return rows


def summarise(module: str, settings: Config, chunks: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Rows go in order of repetition first, so that sums round alike however they were divided."""
    rows = pd.concat(map(pd.read_parquet, chunks))
    rows = rows.sort_values("repetition", kind="stable", ignore_index=True)
    return {"summary": import_module(module).summarise(settings, rows), "repetitions": rows}
