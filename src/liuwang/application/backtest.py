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
    county, counties = pd.factorize(forecasts.county)  # as codes, for thousands of tests
    rows = forecasts[[*_CELL, "estimator", "bank", "y", "log_odds", "paper_set", "is_coin"]].assign(
        probability=expit(forecasts.log_odds),
        county=county,
        state=pd.factorize(counties.str[:2])[0][county],
        failed_origin=pd.factorize(forecasts.forecast_quarter.where(forecasts.failure != ""))[0],
    )
    rows["lps"] = tb.log_score(rows.y, rows.log_odds, log_odds=True)
    rows["brier"] = tb.brier_score(rows.y, rows.probability)
    papers = rows[rows.estimator == "tail"].set_index([*_CELL, "bank"]).lps.rename("lps_of_tail")
    rows = rows.join(papers, on=[*_CELL, "bank"])
    numbers = rows.select_dtypes(["number", "bool"]).to_records(index=False)

    def table(keys: dict[str, Sequence[Any]]) -> pd.DataFrame:
        # Every cell gets a row, even at an origin with no bank in the tail.
        keys = keys | {"estimator": list(rows.estimator.unique())}
        groups = rows.groupby(list(keys)).indices
        cells = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
        scores = [_both_sets(numbers[groups.get(cell, [])]) for cell in cells]
        return pd.DataFrame(scores, cells).reset_index()

    pooled: dict[str, Sequence[Any]] = {"loan": loans, "level_c": levels}
    return {
        "backtest": table(pooled | {"forecast_quarter": origins}),
        "summary": table(pooled).assign(first=origins[0], last=origins[-1]),
        "calibration": pd.concat(
            _calibration(rows[rows.paper_set & (rows.loan == loan)]) for loan in loans
        ),
    }


def _both_sets(rows: Any) -> dict[str, Any]:
    """Of a record array: on the paper's set of banks, then with the suffix `_all` on every bank."""
    everyone = {f"{name}_all": value for name, value in _scores(rows).items()}
    failed = {"n_failed_fits": np.count_nonzero(np.unique(rows.failed_origin) >= 0)}
    return _scores(rows[rows.paper_set]) | everyone | failed


def _scores(rows: Any) -> dict[str, float]:
    gain, size = rows.lps - rows.lps_of_tail, len(rows) or np.nan
    scores = {
        "n_forecast": len(rows),
        "lps_sum": rows.lps.sum(),
        "lps_mean": rows.lps.sum() / size,
        "brier": rows.brier.sum() / size,
        "n_coin": rows.is_coin.sum(),
        "gain": gain.sum() / size,
    }
    clusters = {"bank": np.arange(len(rows)), "county": rows.county, "state": rows.state}
    for name, cluster in clusters.items():
        std_error = p_value = np.nan
        if gain.any() and np.ptp(cluster):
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
