"""The application's numbers beside the paper's; graded only on the paper's own sample."""

import numpy as np
import pandas as pd

from liuwang.config import Config
from liuwang.errors import ConfigError
from liuwang.report import grades

_SAMPLE = ["loan", "forecast_quarter", "n_quarters", "level_c"]
_BASELINE = {"loan": "RRE", "forecast_quarter": "2009Q4", "n_quarters": 40, "level_c": 0.0}
_METHOD = {
    "rule": "largest_deposits",
    "max_assets": 1e6,
    "cutoff_quantile": 0.9,
    "bias_correction": "analytical",
}
_MOMENTS = ["n_banks", "n_estimation", "n_forecast", "percent_y1", "sd_x", "skew_x", "kurt_x"]
_KEYS = ["table", "estimator", "statistic"]


def compare(
    application: pd.DataFrame,
    samples: pd.DataFrame,
    heterogeneity: pd.DataFrame,
    study: str,
    method: Config,
) -> pd.DataFrame:
    """An outcome or a window that the paper lacks is set beside that of its baseline."""
    if (application.data == "synthetic").any():
        raise ConfigError(
            "study", "generated banks are never set beside the paper's", "Use real data"
        )
    ours = _long(application, samples, heterogeneity).rename(columns={"value": "ours"})
    theirs = _long(
        grades.published("application"),
        grades.published("samples").assign(level_c=0.0),
        grades.published("heterogeneity").assign(**_BASELINE),
    ).drop(columns="std_error")
    windows = pd.MultiIndex.from_frame(theirs[_SAMPLE[1:3]])
    shared = pd.MultiIndex.from_frame(ours[_SAMPLE[1:3]]).isin(windows)
    paper = {f"paper_{key}": ours[key].where(shared, _BASELINE[key]) for key in _SAMPLE[1:3]}
    paper["paper_loan"] = ours.loan.where(ours.loan.isin(theirs.loan), "RRE")
    theirs = theirs.rename(
        columns={"value": "published"} | {key: f"paper_{key}" for key in _SAMPLE[:3]}
    )
    rows = ours.assign(**paper).merge(theirs, on=[*_KEYS, "level_c", *paper])
    misprinted = (rows.table == "4") & rows.estimator.isin(["logit_all", "local_logit"])
    rows["tolerance"] = grades.revision_tolerance(rows.published, rows.std_error)
    rows["reason"] = np.where(misprinted, "Table 4 seems to give the distance to the row above", "")

    same = shared.all() and ours.loan.isin(theirs.paper_loan).all() and method == _METHOD
    why = "" if study == "paper" and same else "the sample or the method is not the paper's"
    return grades.grade(rows.drop(columns="std_error"), why)


def _long(
    application: pd.DataFrame, samples: pd.DataFrame, heterogeneity: pd.DataFrame
) -> pd.DataFrame:
    described = samples.melt(_SAMPLE, _MOMENTS, var_name="statistic").assign(
        table="A.5", estimator="sample"
    )
    names = {
        "column": "estimator",
        "characteristic": "statistic",
        "coef": "value",
        "se": "std_error",
    }
    rows = pd.concat(
        [application, described, heterogeneity.rename(columns=names).assign(table="5")]
    )
    rows = rows[[*_KEYS, *_SAMPLE, "value", "std_error"]].astype({"level_c": float})
    return rows.sort_values("table", kind="stable", ignore_index=True)
