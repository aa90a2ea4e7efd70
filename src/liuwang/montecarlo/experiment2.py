"""Experiment 2: a long panel, and forecasts of its next period."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from liuwang.config import Config
from liuwang.montecarlo import draws
from liuwang.montecarlo.moments import errors_about
from tailbinary.core import fixed_effects, pareto
from tailbinary.core.arrays import Floats, Integers, starts_of
from tailbinary.core.grouped import Grouped
from tailbinary.errors import TailBinaryError
from tailbinary.results.latex import stars

# A unit's tail index is alpha_X plus a draw from this mixture of two normals.
MIXTURE_WEIGHTS, MIXTURE_MEANS, MIXTURE_SD = (0.2, 0.8), (-0.25, 0.25), 0.1
COMPETITORS = ("logit_tail", "logit_all")


@dataclass(frozen=True)
class Panel:
    """Units in rows and periods in columns, then the period to forecast."""

    y: Floats
    x: Floats
    next_y: Floats
    next_x: Floats


@dataclass(frozen=True)
class Tail:
    """The tail rows of the units that switch there, and which of those units are forecast."""

    cutoff: float
    rows: Grouped
    units: Integers
    scored: Integers  # positions in `units`


def designs(settings: Config) -> list[tuple[float, float]]:
    return [(x, eps) for eps, x in product(settings["alpha_eps"], settings["alpha_x"])]


def draw(settings: Config, alpha_x: float, alpha_eps: float, repetition: int) -> Panel:
    rng = draws.stream(settings["seed"], f"experiment2 {alpha_x:g} {alpha_eps:g}", repetition)
    n = settings["n_units"]
    degrees = alpha_x + rng.normal(rng.choice(MIXTURE_MEANS, n, p=MIXTURE_WEIGHTS), MIXTURE_SD)
    threshold, parts = draws.threshold(alpha_x, alpha_eps), []
    for periods in (settings["n_periods"], 1):
        x, y = (
            draws.half_t(rng, degrees, periods),
            draws.half_t(rng, np.full(n, float(alpha_eps)), periods),
        )
        y += threshold
        parts += [np.less_equal(y, x, out=y), x]
    return Panel(parts[0], parts[1], parts[2][:, 0], parts[3][:, 0])


def tail_of(panel: Panel, share: float) -> Tail:
    x = panel.x.reshape(-1)
    cutoff = pareto.quantile(x, share)
    beyond = np.flatnonzero(x >= cutoff)
    unit = beyond // panel.x.shape[1]
    rows = Grouped(panel.y.reshape(-1)[beyond], x[beyond][None], starts_of(unit))
    units = unit[rows.starts[:-1]][rows.switches]
    return Tail(cutoff, rows.switchers(), units, np.flatnonzero(panel.next_x[units] >= cutoff))


def forecast(estimator: str, panel: Panel, tail: Tail) -> tuple[float, Floats]:
    """The corrected slope, and the log-odds of the units that are scored."""
    rows, position, next_x = tail.rows, tail.scored, panel.next_x[tail.units[tail.scored]]
    if estimator == "tail":
        rows, next_x = Grouped(rows.y, np.log(rows.x), rows.starts), np.log(next_x)
    if estimator == "logit_all":
        n, periods = panel.x.shape
        rows = Grouped(panel.y.reshape(-1), panel.x.reshape(1, -1), periods * np.arange(n + 1))
        position = (np.cumsum(rows.switches) - 1)[tail.units[tail.scored]]
    point = fixed_effects.fit(rows, ["x"], "analytical").point
    return point.params[0], point.effects[position] + point.params[0] * next_x


def log_scores(panel: Panel, tail: Tail, log_odds: Floats) -> Floats:
    return special.log_expit((2 * panel.next_y[tail.units[tail.scored]] - 1) * log_odds)


def repeat(
    settings: Config, alpha_x: float, alpha_eps: float, repetition: int
) -> list[dict[str, Any]]:
    """One repetition: its draws, the three fits, and their scores."""
    panel, rows, benchmark = draw(settings, alpha_x, alpha_eps, repetition), [], None
    for estimator in ("tail", *COMPETITORS):
        row: dict[str, Any] = dict.fromkeys(
            ["slope", "n_forecast", "lps_sum", "t_statistic"], np.nan
        )
        try:
            if benchmark is None:
                tail = tail_of(panel, settings["cutoff_quantile"])
            row["slope"], log_odds = forecast(estimator, panel, tail)
            scores = log_scores(panel, tail, log_odds)
            row |= {"n_forecast": float(scores.size), "lps_sum": scores.sum(), "status": "ok"}
            if estimator == "tail":
                benchmark = scores
            elif benchmark is not None and scores.size > 1:
                gap = scores - benchmark
                row["t_statistic"] = gap.mean() / gap.std(ddof=1) * np.sqrt(gap.size)
        except TailBinaryError as error:
            row["status"] = type(error).__name__
        key = {"alpha_x": alpha_x, "alpha_eps": alpha_eps, "repetition": repetition}
        rows.append(key | {"estimator": estimator} | row)
    return rows


def simulate(settings: Config, repetitions: Iterable[int]) -> pd.DataFrame:
    cases = product(designs(settings), repetitions)
    return pd.DataFrame([row for design, n in cases for row in repeat(settings, *design, n)])


def summarise(settings: Config, rows: pd.DataFrame) -> pd.DataFrame:
    """Table 3. Stars test the mean difference across repetitions.

    `share_worse` is how often the paper's test, within one repetition and at 5%, finds the
    competitor worse.
    """
    table = []
    for alpha_x, alpha_eps in designs(settings):
        own = rows[(rows.alpha_x == alpha_x) & (rows.alpha_eps == alpha_eps)]
        own = own.pivot(index="repetition", columns="estimator")
        statistics = {
            ("tail", "alpha_star"): -own.slope["tail"],
            ("tail", "lps_sum"): own.lps_sum["tail"],
        }
        for name in COMPETITORS:
            statistics[name, "lps_sum_minus_tail"] = own.lps_sum[name] - own.lps_sum["tail"]
        for (estimator, statistic), values in statistics.items():
            moments, compared = errors_about(values, 0.0), estimator != "tail"
            p_value = 2 * special.ndtr(-abs(moments["bias"] / moments["bias_se"]))
            table.append(
                {
                    "alpha_x": alpha_x,
                    "alpha_eps": alpha_eps,
                    "estimator": estimator,
                    "statistic": statistic,
                    "value": moments["bias"],
                    "sd": moments["sd"],
                    "stars": stars(p_value) if compared else 0,
                    "median": moments["median_error"],
                    "value_se": moments["bias_se"],
                    "sd_se": moments["sd_se"],
                    "share_worse": (own.t_statistic[estimator] < -1.96).mean()
                    if compared
                    else np.nan,
                    "n_forecast": own.n_forecast[estimator].mean(),
                    "n_repetitions": moments["n_repetitions"],
                    "n_failed": moments["n_undefined"],
                }
            )
    return pd.DataFrame(table)
