"""Which rows a model is fitted to, and which it then forecasts."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Integers
from tailbinary.design import checks
from tailbinary.design.variables import Variables
from tailbinary.errors import ArgumentError, TooFewRowsError
from tailbinary.parse.cells import listed

MOST_PERIODS = 12  # that are forecast by default


@dataclass(frozen=True)
class Split:
    """Positions in the data. The rows to forecast all have an outcome."""

    label: Hashable
    train: Integers
    test: Integers


def rolling(rows: Variables, periods: Any, window: float | None) -> list[Split]:
    """Each period is forecast from the rows that came `horizon` or more periods before it."""
    calendar, horizon = rows.coding.calendar, rows.spec.horizon
    assert calendar is not None
    if timed := [parts for parts in rows.spec.absorb if rows.spec.time in parts]:
        raise ArgumentError(
            f"the effects of {'^'.join(map(str, timed[0]))} are unknown in a new period: absorb "
            "those columns apart, or give folds"
        )
    window = np.inf if window is None else checks.positive(window, "window")
    scored = rows.located & ~np.isnan(rows.y)
    observed = np.unique(rows.period[scored])
    usable = rows.period[scored & ~np.isnan(rows.x)]  # a lag leaves the first periods without X
    possible = observed[observed - horizon >= usable.min(initial=2**62)]
    if not possible.size:
        raise TooFewRowsError(
            f"no outcome comes {horizon} or more periods after a row with both an outcome and "
            f"{rows.spec.x_name}: give more periods, or a shorter horizon or lag"
        )
    if periods is None:
        targets = possible[-max(min(observed.size // 3, MOST_PERIODS), horizon + 1) :]
    elif isinstance(periods, Integral):
        if not 0 < int(periods) <= possible.size:
            raise ArgumentError(
                f"periods is {periods}, and the last {possible.size} can be forecast: give a count "
                "up to that, or a list of times"
            )
        targets = possible[-int(periods) :]
    else:
        times = pd.Series([periods] if pd.api.types.is_scalar(periods) else list(periods))
        targets = calendar.periods(times)
        if (lacking := ~np.isin(targets, possible)).any() or times.empty:
            first, last = calendar.labels(possible[[0, -1]])
            raise ArgumentError(
                f"periods holds {listed([*times[lacking].astype(str)]) or 'nothing'}, which cannot "
                f"be forecast and scored: give times from {first} to {last}"
            )
        targets = np.unique(targets).astype(np.int64)

    def split(label: Hashable, target: int) -> Split:
        age = target - horizon - rows.period
        known = rows.located & (age >= 0) & (age < window)
        return Split(label, np.flatnonzero(known), np.flatnonzero(scored & (rows.period == target)))

    return [*map(split, calendar.labels(targets), targets)]


def by_folds(rows: Variables, folds: int, seed: int) -> list[Split]:
    """A cluster, or else a unit, stays whole, so no model is scored on one that it has seen."""
    group = np.arange(rows.size) if (kin := kin_of(rows)) is None else kin
    scored = (group >= 0) & ~np.isnan(rows.y)
    distinct = np.unique(group[scored])
    if not (isinstance(folds, Integral) and 2 <= folds <= distinct.size):
        raise ArgumentError(f"folds is {folds!r}: give a number from 2 to {distinct.size:,}")
    fold = np.full(group.max() + 1, -1)
    fold[np.random.default_rng(seed).permutation(distinct)] = np.arange(distinct.size) % folds
    fold = np.where(group >= 0, fold[group], -1)
    return [
        Split(k + 1, np.flatnonzero(fold != k), np.flatnonzero(scored & (fold == k)))
        for k in range(folds)
    ]


def kin_of(rows: Variables) -> Integers | None:
    """The groups whose rows depend on each other over time: the clusters, or else the units."""
    for name, codes in rows.clusters.items():
        if name != str(rows.spec.time):
            return codes
    return None if rows.spec.unit is None else rows.unit
