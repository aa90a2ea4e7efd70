"""Every bank's risk up to a year ahead, and the share of banks at high risk with its interval."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from liuwang import quarters
from liuwang.application import forecasters
from liuwang.application.fits import Method, Tables
from liuwang.panel.sample import Panel, Sample, Window
from liuwang.workflow.jobs import logger, progress
from tailbinary.errors import TailBinaryError

ESTIMATOR = "tail_dynamic"
_KEY = ["loan", "level_c", "forecast_quarter", "horizon", "estimator"]
_SHARES = ["n_forecast", "lps_mean", "share", "share_lower", "share_upper", "share_actual"]
_BANKS = ["bank", "county", "y", "probability"]


def roll(
    panel: Panel,
    method: Method,
    loan: str,
    windows: Sequence[tuple[str, int]],
    horizons: Sequence[int],
    level_c: float,
) -> Tables:
    """The shares, and the banks' forecasts behind them, for each quarter and horizon."""
    shares, banks = [], []
    cases = problems(panel, method, loan, windows, horizons, level_c)
    for quarter, horizon, rows in progress(cases, "forecasts", len(windows) * len(horizons)):
        key = dict(zip(_KEY, (loan, level_c, quarter, horizon, ESTIMATOR), strict=True))
        due = rows[(rows.t == quarters.to_number(quarter)) & rows.y.notna()]
        try:
            result = forecasters.backtest(
                rows, quarter, ESTIMATOR, **keywords(rows, method, horizon)
            )
            found, probability = result.splits.iloc[0].to_dict(), result.forecasts.probability
        except TailBinaryError as error:
            logger.warning("no outlook for %s, %d quarters ahead: %s", quarter, horizon, error)
            found, probability = {"n_forecast": 0, "failure": type(error).__name__}, np.nan
        lacking = len(due) - found["n_forecast"]
        shares.append(key | found | {"lps_mean": found.get("log_score"), "n_not_forecast": lacking})
        banks.append(due.assign(**key, probability=probability)[[*_KEY, *_BANKS]])
    table = pd.DataFrame(shares).reindex(columns=[*_KEY, *_SHARES, "n_not_forecast", "failure"])
    return {"shares": table.sort_values(_KEY), "banks": pd.concat(banks)}


def keywords(rows: pd.DataFrame, method: Method, horizon: int) -> dict[str, Any]:
    """The extreme covariate is the origin's own fall in prices. Earlier falls are a signal, x."""
    return {
        "extreme": "fall",
        "x_lag": 1,
        "horizon": horizon,
        "signals": forecasters.signals(rows),
        "seasons": 4,
        "quantile": method.cutoff_quantile,
    }


def problems(
    panel: Panel,
    method: Method,
    loan: str,
    windows: Sequence[tuple[str, int]],
    horizons: Sequence[int],
    level_c: float,
) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """Each quarter and horizon, with the rows known at its origin and then the outcomes to score.

    The sample is drawn again at each origin, so its banks and its scale of X use nothing later.
    """
    earliest = min(quarters.to_number(quarter) - n for quarter, n in windows)
    longest = max(n for _, n in windows)

    @lru_cache(1)
    def known_at(origin: int) -> pd.DataFrame:
        window = Window(loan, quarters.to_label(origin + 1), min(longest, origin + 1 - earliest))
        return _known(panel, method, method.sample(panel, window))

    pairs = ((quarters.to_number(quarter) - h, h) for quarter, _ in windows for h in horizons)
    for origin, horizon in sorted(pairs):
        known, filed = known_at(origin), panel.banks[panel.banks.t == origin + horizon]
        due = filed[["bank", "t"]].assign(y=filed[f"{loan}_rate"])
        due = due.merge(known[["bank", "county"]].drop_duplicates("bank", keep="last"))
        rows = pd.concat([known.assign(y=known.rate), due], ignore_index=True)
        rows["y"] = np.where(rows.y.isna(), np.nan, rows.y > level_c)
        yield quarters.to_label(origin + horizon), horizon, rows


def _known(panel: Panel, method: Method, sample: Sample) -> pd.DataFrame:
    """A row's `fall` is that of its own quarter, which is the next quarter's X."""
    rows = sample.history
    fall = panel.fall_at(rows[["market"]].assign(t=rows.t + 1), method.rule)
    own = rows[["bank", "t", "county", "x", "rate"]].join(sample.characteristics)
    return own.assign(fall=(fall - sample.national_mean) / sample.national_sd)
