"""The scores of the rolling backtest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import tailbinary as tb

CALIBRATION_BINS = 10
_CELL = ["loan", "level_c", "forecast_quarter"]


def score(
    forecasts: pd.DataFrame, loans: Sequence[str], levels: Sequence[float], origins: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Scores at each origin, scores pooled over origins, and the calibration."""
    rows = forecasts.assign(probability=expit(forecasts.log_odds), state=forecasts.county.str[:2])
    rows["lps"] = tb.log_score(rows.y, rows.log_odds, log_odds=True)
    rows["brier"] = tb.brier_score(rows.y, rows.probability)
    papers = rows[rows.estimator == "tail"].set_index([*_CELL, "bank"]).lps.rename("lps_of_tail")
    rows = rows.join(papers, on=[*_CELL, "bank"])

    def table(keys: dict[str, Sequence[Any]]) -> pd.DataFrame:
        # Every cell gets a row, even at an origin with no bank in the tail.
        keys = keys | {"estimator": list(rows.estimator.unique())}
        groups = dict(iter(rows.groupby(list(keys))))
        cells = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
        scores = [_both_sets(groups.get(cell, rows.iloc[:0])) for cell in cells]
        return pd.DataFrame(scores, cells).reset_index()

    pooled: dict[str, Sequence[Any]] = {"loan": loans, "level_c": levels}
    return {
        "backtest": table(pooled | {"forecast_quarter": origins}),
        "summary": table(pooled).assign(first=origins[0], last=origins[-1]),
        "calibration": pd.concat(
            _calibration(rows[rows.paper_set & (rows.loan == loan)]) for loan in loans
        ),
    }


def _both_sets(rows: pd.DataFrame) -> dict[str, Any]:
    """On the paper's set of banks, then with the suffix `_all` on every bank in the tail."""
    everyone = {f"{name}_all": value for name, value in _scores(rows).items()}
    return (
        _scores(rows[rows.paper_set])
        | everyone
        | {"n_failed_fits": rows.forecast_quarter[rows.failure != ""].nunique()}
    )


def _scores(rows: pd.DataFrame) -> dict[str, float]:
    gain = rows.lps - rows.lps_of_tail
    scores = {
        "n_forecast": len(rows),
        "lps_sum": rows.lps.sum(),
        "lps_mean": rows.lps.mean(),
        "brier": rows.brier.mean(),
        "n_coin": rows.is_coin.sum(),
        "gain": gain.mean(),
    }
    for name, cluster in {"bank": rows.index, "county": rows.county, "state": rows.state}.items():
        std_error = p_value = np.nan
        if gain.any() and cluster.nunique() > 1:
            test = tb.forecast_test(rows.lps, rows.lps_of_tail, cluster)
            std_error, p_value = test.std_errors.iloc[0], test.p_values.iloc[0]
        scores |= {f"se_{name}": std_error, f"p_{name}": p_value}
    return scores


def _calibration(rows: pd.DataFrame) -> pd.DataFrame:
    """The share of risky banks in each tenth of a forecaster's probabilities."""
    keys = ["loan", "level_c", "estimator"]
    rows = rows[rows.estimator != "coin"]
    tenth = np.ceil(CALIBRATION_BINS * rows.groupby(keys).probability.rank(pct=True)).rename("bin")
    bins = rows.groupby([*keys, tenth.astype(int)])
    return bins.agg(
        forecast=("probability", "mean"), observed=("y", "mean"), n=("y", "size")
    ).reset_index()
