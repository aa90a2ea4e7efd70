"""Ours: how much of the gap to the true probabilities `tail_dynamic` closes in Experiment 2."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from liuwang.config import Config
from liuwang.montecarlo import draws, experiment2
from liuwang.montecarlo.experiment2 import Panel, Tail
from tailbinary.core import history, tuned
from tailbinary.core.arrays import Floats
from tailbinary.errors import TailBinaryError

_SCORES = ["tail", "tail_dynamic", "truth"]


def simulate(settings: Config, repetitions: Iterable[int]) -> pd.DataFrame:
    rows = []
    for (alpha_x, alpha_eps), repetition in product(experiment2.designs(settings), repetitions):
        panel = experiment2.draw(settings, alpha_x, alpha_eps, repetition)
        try:
            tail = experiment2.tail_of(panel, settings["cutoff_quantile"])
            margin = panel.next_x[tail.units[tail.scored]] - draws.threshold(alpha_x, alpha_eps)
            rest = draws.survival(alpha_eps, margin)
            paper = experiment2.forecast("tail", panel, tail)[1]
            forecasts = paper, forecast_dynamic(panel, tail), np.log1p(-rest) - np.log(rest)
            result = ("ok", *(experiment2.log_scores(panel, tail, f).sum() for f in forecasts))
        except TailBinaryError as error:
            result = (type(error).__name__, np.nan, np.nan, np.nan)
        rows.append((alpha_x, alpha_eps, repetition, *result))
    return pd.DataFrame(rows, columns=["alpha_x", "alpha_eps", "repetition", "status", *_SCORES])


def forecast_dynamic(panel: Panel, tail: Tail) -> Floats:
    """What `tailbinary.tail_dynamic` gives, without building a data frame of a million rows."""
    n, periods = panel.x.shape
    y = np.column_stack([panel.y, np.full(n, np.nan)]).reshape(-1)
    x = np.column_stack([panel.x, panel.next_x]).reshape(-1)
    unit, period = np.repeat(np.arange(n), periods + 1), np.tile(np.arange(periods + 1), n)
    wanted = x >= tail.cutoff
    features = history.features(history.Past(unit, period, y, np.empty((0, y.size))), wanted, 1, [])
    rows = np.flatnonzero(wanted)
    matrix = np.array([np.log(x[rows]), *features.values(), np.ones(rows.size)])
    past, shrunk = period[rows] < periods, np.array([False, *[True] * len(features), False])
    fit = tuned.fit(y[rows[past]], matrix[:, past], period[rows[past]], shrunk, None)
    return fit.params @ matrix[:, ~past & np.isin(unit[rows], tail.units)]


def summarise(settings: Config, rows: pd.DataFrame) -> pd.DataFrame:
    """Mean sums of log scores on the paper's set of units, and the share of the gap closed."""
    by_design = rows.groupby(["alpha_x", "alpha_eps"])
    table = by_design[_SCORES].mean().reindex(experiment2.designs(settings))
    return table.assign(
        gap_closed=(table["tail_dynamic"] - table["tail"]) / (table["truth"] - table["tail"]),
        n_repetitions=by_design.size(),
        n_failed=by_design.size() - by_design["truth"].count(),
    ).reset_index()
