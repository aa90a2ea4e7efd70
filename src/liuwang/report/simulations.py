"""Grades for Tables 3 and A.1-A.3. Table A.4 has none: the published one repeats Table A.3."""

import numpy as np
import pandas as pd

from liuwang.config import Config
from liuwang.report import grades

_TABLES = {"alpha0": "A.1", "alpha1": "A.1", "elasticity": "A.2", "probability": "A.3"}
_PAPER = {
    "experiment1": {"n_units": 10_000, "cutoff_quantile": 0.975},
    "experiment2": {"n_units": 10_000, "n_periods": 100, "cutoff_quantile": 0.9},
}
_COLUMNS = ["table", "estimand", "estimator", "alpha_x", "alpha_eps", "quantile", "moment"]


def compare(first: pd.DataFrame, second: pd.DataFrame, settings: Config) -> pd.DataFrame:
    """A row for each published number that the config also simulates."""
    tables = []
    for name, table in {"experiment1": _first(first), "experiment2": _second(second)}.items():
        changed = [key for key, value in _PAPER[name].items() if settings[name][key] != value]
        tolerance = grades.monte_carlo_tolerance(table.std_error, table.n, table.digits)
        why = f"{name}.{changed[0]} is not the paper's" if changed else ""
        tables.append(grades.grade(table.assign(tolerance=tolerance), why))
    return pd.concat(tables)[[*_COLUMNS, "ours", "published", "tolerance", "grade", "reason"]]


def _beside(ours: pd.DataFrame, name: str, keys: list[str], moments: list[str]) -> pd.DataFrame:
    numbers = dict.fromkeys(["alpha_x", "alpha_eps"], float)
    both = (
        grades.published(name)
        .astype(numbers)
        .merge(ours.astype(numbers), on=keys, suffixes=("_paper", ""))
    )
    rows = pd.concat(
        both.assign(moment=m, ours=both[m], published=both[f"{m}_paper"], std_error=both[f"{m}_se"])
        for m in moments
    )
    return rows.dropna(subset="published").sort_index(kind="stable").reset_index(drop=True)


def _first(ours: pd.DataFrame) -> pd.DataFrame:
    keys = ["estimand", "estimator", "alpha_x", "alpha_eps", "quantile"]
    rows = _beside(ours, "experiment1", keys, ["bias", "sd", "rmse"])
    elasticity, local = rows.estimand == "elasticity", rows.estimator.str.startswith("local")
    reasons = {
        "the published spread is that of the two indices' signed difference, not of its size": (
            elasticity & (rows.estimator == "tail") & (rows.moment != "bias")
        ),
        "a local elasticity has a huge or infinite variance": elasticity & local,
        "the published elasticity levels off near minus 30": elasticity
        & (rows.estimator == "logit_all")
        & (rows.bias + rows.truth < -30),
        "with the heaviest tail of X, converged Logits vary far less than the published ones": (
            rows.estimator.str.startswith("logit") & (rows.alpha_x == 0.5) & (rows.moment != "bias")
        ),
    }
    return rows.assign(
        table=rows.estimand.map(_TABLES),
        n=rows.n_repetitions - rows.n_undefined,
        digits=np.where(rows.estimand.str.startswith("alpha"), 3, 2),
        reason=np.select(list(reasons.values()), list(reasons), ""),
    )


def _second(ours: pd.DataFrame) -> pd.DataFrame:
    keys = ["alpha_x", "alpha_eps", "estimator", "statistic"]
    rows = _beside(ours, "experiment2", keys, ["value", "sd"])
    return rows.assign(
        table="3",
        estimand=rows.statistic,
        quantile=np.nan,
        n=rows.n_repetitions - rows.n_failed,
        digits=np.where(rows.statistic == "alpha_star", 2, 0),
        reason="",
    )
