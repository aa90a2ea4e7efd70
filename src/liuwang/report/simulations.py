"""Grades for Tables 3 and A.1-A.3. Table A.4 has none: the published one repeats Table A.3."""

import numpy as np
import pandas as pd

from liuwang import Config
from liuwang.montecarlo.plan import AS_BIFE
from liuwang.report import grades

_TABLES = {"alpha0": "A.1", "alpha1": "A.1", "elasticity": "A.2", "probability": "A.3"}
_PAPER = {
    "experiment1": {"n_units": 10_000, "cutoff_quantile": 0.975},
    "experiment2": {"n_units": 10_000, "n_periods": 100, "cutoff_quantile": 0.9},
}
_AS_GLM = {"logit_tail": "logit_tail_glm"}
_COLUMNS = ["table", "estimand", "estimator", "alpha_x", "alpha_eps", "quantile", "moment"]


def compare(first: pd.DataFrame, second: pd.DataFrame, settings: Config) -> pd.DataFrame:
    """A row for each published number that the config also simulates.

    Table 3's Logits have two: beside the converged fit, and beside the fit that bife would give.
    """
    tables = []
    for name, table in {"experiment1": _first(first), "experiment2": _second(second)}.items():
        changed = [key for key, value in _PAPER[name].items() if settings[name][key] != value]
        why = f"{name}.{changed[0]} is not the paper's" if changed else ""
        tables.append(grades.grade(table, why))
    return pd.concat(tables)[[*_COLUMNS, "ours", "published", "tolerance", "grade", "reason"]]


def _beside(
    ours: pd.DataFrame, published: pd.DataFrame, keys: list[str], moments: list[str]
) -> pd.DataFrame:
    numbers = dict.fromkeys(["alpha_x", "alpha_eps"], float)
    both = published.astype(numbers).merge(ours.astype(numbers), on=keys, suffixes=("_paper", ""))
    rows = pd.concat(
        both.assign(moment=m, ours=both[m], published=both[f"{m}_paper"], std_error=both[f"{m}_se"])
        for m in moments
    )
    return rows.dropna(subset="published").sort_index(kind="stable").reset_index(drop=True)


def _also_as(published: pd.DataFrame, variants: dict[str, str]) -> pd.DataFrame:
    """With some estimators' numbers again, under the name of a variant of each."""
    again = published[published.estimator.isin(variants)]
    return pd.concat([published, again.assign(estimator=again.estimator.map(variants))])


def _agrees_as(rows: pd.DataFrame, keys: list[str], variants: dict[str, str]) -> np.ndarray:
    """Whether each row's published number agrees with its estimator's variant."""
    agreeing = rows[grades.agrees(rows)].set_index([*keys, "moment"]).index
    renamed = rows.assign(estimator=rows.estimator.map(variants))
    return renamed.set_index([*keys, "moment"]).index.isin(agreeing)


def _first(ours: pd.DataFrame) -> pd.DataFrame:
    keys = ["estimand", "estimator", "alpha_x", "alpha_eps", "quantile"]
    published = _also_as(grades.published("experiment1"), _AS_GLM)
    rows = _beside(ours, published, keys, ["bias", "sd", "rmse"])
    rows["tolerance"] = grades.monte_carlo_tolerance(
        rows.std_error,
        rows.n_repetitions - rows.n_undefined,
        np.where(rows.estimand.str.startswith("alpha"), 3, 2),
    )
    elasticity, local = rows.estimand == "elasticity", rows.estimator.str.startswith("local")
    reasons = {
        "the published figure matches R's glm, which stops after 25 iterations": (
            _agrees_as(rows, keys, _AS_GLM)
        ),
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
    reason = np.select(list(reasons.values()), list(reasons), "")
    rows = rows.assign(table=rows.estimand.map(_TABLES), reason=reason)
    return rows[~rows.estimator.isin(_AS_GLM.values())]


def _second(ours: pd.DataFrame) -> pd.DataFrame:
    keys = ["alpha_x", "alpha_eps", "estimator", "statistic"]
    published = _also_as(grades.published("experiment2"), AS_BIFE)
    rows = _beside(ours, published, keys, ["value", "sd"])
    rows["tolerance"] = grades.monte_carlo_tolerance(
        rows.std_error,
        rows.n_repetitions - rows.n_failed,
        np.where(rows.statistic == "alpha_star", 2, 0),
    )
    reason = "the published score matches R's bife, whose unit effects do not converge"
    return rows.assign(
        table="3",
        estimand=rows.statistic,
        quantile=np.nan,
        reason=np.where(_agrees_as(rows, keys, AS_BIFE), reason, ""),
    )
