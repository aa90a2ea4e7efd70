"""The numbers behind Section 6's tables and figures. Each function gives tables by name."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import pandas as pd

from liuwang import quarters
from liuwang.application.fits import LOGITS, Fits, Method, Tables
from liuwang.panel import outcomes
from liuwang.panel.sample import Panel, Window
from liuwang.report import grades


def across_samples(
    panel: Panel,
    method: Method,
    loans: Sequence[str],
    windows: Sequence[tuple[str, int]],
    level_c: float,
    mapping: str,
    restarted_quarters: str,
    beside_the_paper: bool,
) -> Tables:
    """Tables A.5 and A.6, and every sample's attrition and outcome under each item mapping."""
    found = {}
    for span in windows:
        sample = method.sample(panel, Window(loans[0], *span))
        for loan in loans:
            fits = Fits(sample.of_loan(loan), method, level_c)
            shares = outcomes.count(fits.sample, mapping, level_c)
            found[loan, span] = fits.statistics(), describe(fits), _attrition(fits), shares
    in_order = (found[loan, span] for loan in loans for span in windows)
    estimates, described, attrition, counted = zip(*in_order, strict=True)
    by_mapping = pd.DataFrame(chain(*counted)).assign(restarted_quarters=restarted_quarters)
    return {
        "estimates": table("A.6", [*chain(*estimates)]),
        "samples": pd.DataFrame(described),
        "attrition": pd.concat(attrition),
        "outcomes": with_published_share(by_mapping, synthetic=not beside_the_paper),
    }


def across_levels(
    panel: Panel, method: Method, baseline: Window, levels: Sequence[float]
) -> Tables:
    """Table A.7."""
    sample = method.sample(panel, baseline)
    fits = (Fits(sample, method, level, "application.levels_c") for level in levels)
    return {"estimates": table("A.7", [row for fit in fits for row in fit.statistics()])}


def at_baseline(
    panel: Panel, method: Method, baseline: Window, loans: Sequence[str], level_c: float
) -> Tables:
    """Table 4 for every loan type; for the baseline's, also what Table 5 and the figures need."""
    sample = method.sample(panel, baseline)
    by_loan = {loan: Fits(sample.of_loan(loan), method, level_c) for loan in loans}
    rows = [row for fits in by_loan.values() for row in fits.scores([*LOGITS, "local_logit"])]
    fits = by_loan[baseline.loan]
    counts = fits.history.groupby(["y", "x"]).size().rename("n_rows").reset_index()
    forecasts = fits.target[["bank", "cert", "county", "x", "z", "y"]].join(
        fits.tail.effects(fits.target)[["probability", "probability_se", "status"]]
    )
    return {
        "estimates": table("4", rows),
        "distribution": counts.assign(**fits.key, cutoff=fits.tail.cutoff),
        "forecasts": forecasts.assign(**fits.key),
        "unit_effects": unit_effects(fits),
    }


def with_published_share(shares: pd.DataFrame, *, synthetic: bool) -> pd.DataFrame:
    """Adds Table A.5's share of Y = 1, where the paper has that sample and the banks are real."""
    sample = ["loan", "forecast_quarter", "n_quarters", "level_c"]
    theirs = grades.published("samples").assign(level_c=0.0)[[*sample, "percent_y1"]]
    theirs = theirs.rename(columns={"percent_y1": "published_percent_y1"})
    return shares.merge(theirs[:0] if synthetic else theirs, "left", sample)


def table(name: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame([{"table": name} | row for row in rows])


def describe(fits: Fits) -> dict[str, Any]:
    """A row of Table A.5."""
    window, rows = fits.sample.window, fits.history
    centred = rows.x.to_numpy() - rows.x.mean()
    squares = centred**2
    return {
        "loan": window.loan,
        "start_quarter": quarters.to_label(window.first),
        "forecast_quarter": window.forecast_quarter,
        "n_quarters": window.n_quarters,
        "n_banks": rows.bank.nunique(),
        "n_estimation": fits.tail.sample.n_units,
        "n_forecast": fits.in_paper_set.sum(),
        "percent_y1": 100 * rows.y.mean(),
        "sd_x": rows.x.std(),
        "skew_x": (squares * centred).mean() / squares.mean() ** 1.5,
        "kurt_x": (squares**2).mean() / squares.mean() ** 2,
        "level_c": fits.level_c,
        "cutoff": fits.tail.cutoff,
        "n_rows": len(rows),
        "n_rows_without_rate": len(fits.sample.history) - len(rows),
        "n_rows_negative_rate": (rows.rate < 0).sum(),
        "n_rows_placed_by_later_survey": (4 * rows.survey + 1 >= window.origin).sum(),
    }


def _attrition(fits: Fits) -> pd.DataFrame:
    switchers = fits.tail.unit_effects.index
    left = pd.Series(
        fits.sample.attrition
        | {
            "Is ever in the tail": fits.tail_rows.bank.nunique(),
            "Switches outcome in the tail": len(switchers),
            "Has an outcome to forecast": fits.target.y[fits.target.bank.isin(switchers)].count(),
            "Is in the tail then": fits.in_paper_set.sum(),
        }
    )
    lost = left.shift(fill_value=left.iloc[0]) - left
    return pd.DataFrame(fits.key | {"step": left.index, "banks_lost": lost, "banks_left": left})


def unit_effects(fits: Fits) -> pd.DataFrame:
    """Each unit effect twice: with the bank's `initial` characteristics, and their `average`."""
    rows, effects = fits.sample.history, fits.tail.unit_effects.rename_axis("bank")
    values = fits.sample.characteristics.set_index(rows.bank)
    versions = {
        "initial": values[(rows.t == fits.sample.window.first).to_numpy()],
        "average": values.groupby("bank").mean(),
    }
    tables = (
        effects.to_frame().join(table).assign(column=name) for name, table in versions.items()
    )
    return pd.concat(tables).reset_index().assign(**fits.key)
