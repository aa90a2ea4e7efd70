"""Running an experiment by its name."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import pandas as pd

from liuwang.config import Config
from liuwang.jobs import logger
from liuwang.montecarlo import plan


def simulate(experiment: str, settings: Config, chunk: str) -> pd.DataFrame:
    first, last = map(int, chunk.split("-"))
    rows = _module(experiment).simulate(settings, range(first, last + 1))
    logger.info("rows by status: %s", rows.status.value_counts().to_dict())
    return rows


def summarise(experiment: str, settings: Config, chunks: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Rows go in order of repetition first, so that sums round alike however they were divided."""
    rows = pd.concat(map(pd.read_parquet, chunks))
    rows = rows.sort_values("repetition", kind="stable", ignore_index=True)
    return {"summary": _module(experiment).summarise(settings, rows), "repetitions": rows}


def _module(experiment: str) -> ModuleType:
    return import_module(plan.module(experiment))
