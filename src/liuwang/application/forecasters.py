"""Our forecasters and benchmarks, beside the paper's, and their refits at every origin."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import logit

import tailbinary as tb
from liuwang.application.fits import LOGITS, Fits, Forecast, Method, Tables
from liuwang.panel.banks import CHARACTERISTICS
from liuwang.panel.sample import Panel, Window
from liuwang.workflow.jobs import progress


def fit_dynamic(fits: Fits, *, house_prices: bool = True) -> tb.TailResult:
    """`tail_dynamic` on the paper's tail. Without `house_prices`, X only says who is in it."""
    signals = ["rate", *CHARACTERISTICS, *(["x"] if house_prices else [])]
    rows = fits.with_characteristics
    return tb.tail_dynamic(
        rows,
        "y",
        "x",
        unit="bank",
        time="t",
        covariates="z",
        signals=[name for name in signals if rows[name].notna().any()],
        seasons=4,
        cutoff=fits.tail.cutoff,
        log_x=house_prices,
    )


def known_at_origin(fits: Fits) -> pd.DataFrame:
    """The target without its outcome, so that no forecast can see it."""
    return fits.target[["bank", "t", "x", "z"]]


def dynamic(fits: Fits, *, house_prices: bool = True) -> Forecast:
    fit = fit_dynamic(fits, house_prices=house_prices)
    return Forecast.of(fit.predict(known_at_origin(fits), log_odds=True))


def own_frequency(fits: Fits) -> Forecast:
    """The bank's share of risky quarters in the window, with half a one and half a zero added."""
    past = (
        fits.history.groupby("bank").y.agg(["sum", "size"]).reindex(fits.target.bank, fill_value=0)
    )
    return Forecast.of(logit((past["sum"] + 0.5) / (past["size"] + 1)).set_axis(fits.target.index))


def every_forecast(fits: Fits) -> dict[str, Forecast]:
    return {
        **{name: fits.forecast(name) for name in ("tail", *LOGITS)},
        "coin": Forecast.of(pd.Series(np.zeros(len(fits.target)), fits.target.index)),
        "own_frequency": own_frequency(fits),
        "tail_dynamic_no_x": dynamic(fits, house_prices=False),
        "tail_dynamic": dynamic(fits),
    }


def roll(
    panel: Panel,
    method: Method,
    loan: str,
    windows: Sequence[tuple[str, int]],
    levels: Sequence[float],
) -> Tables:
    """A row for each window, level of c, forecaster, and bank in the tail with an outcome."""
    tables = []
    for span in progress(windows, "origins"):
        sample = method.sample(panel, Window(loan, *span))
        for level in levels:
            fits = Fits(sample, method, level, "backtest.levels_c")
            banks = fits.target[["bank", "county", "y"]].assign(
                **fits.key, paper_set=fits.in_paper_set
            )
            for estimator, made in every_forecast(fits).items():
                tables.append(banks.assign(estimator=estimator, **vars(made))[fits.in_tail])
    return {"forecasts": pd.concat(tables, ignore_index=True)}
