"""Short panels, where the unit effects are conditioned away (Sections 3, 4.2 and 4.3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core import logit
from tailbinary.core.arrays import Floats, Integers
from tailbinary.data import inputs
from tailbinary.data.design import Design, Names, Regressors, slope_names, with_ones
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Cutoff, Side, Tail
from tailbinary.errors import ArgumentError, NoSwitchersError, TooFewRowsError, TooLargeError
from tailbinary.estimators.arrays import fit_conditional, unit_clusters
from tailbinary.results.tail import SIGN_NOTE, TailResult, describe

MAX_PAIRS = 50_000_000

# Section 4.3's events. The two of a pair start alike and make the same four transitions.
_EVENTS = np.array([[[0, 0, 1, 1, 0], [0, 1, 1, 0, 0]], [[1, 1, 0, 0, 1], [1, 0, 0, 1, 1]]])
_TRANSITIONS = ((0, 1), (1, 0), (1, 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TransitionResult(TailResult):
    def _slopes(self, z: Floats) -> dict[str, Floats]:
        return {
            "Extreme elasticity after Y = 0": np.concatenate([z, 0 * z, 0 * z]),
            "Extreme elasticity after Y = 1": np.concatenate([0 * z, -z, z]),
        }


def tail_conditional(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str,
    time: str | None = None,
    covariates: Names = (),
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    cluster: str | None = None,
) -> TailResult:
    """Section 3: the conditional Logit on log X and Z log X in the tail, for any T >= 2.

    It identifies the extreme elasticity, but no probabilities. A covariate that varies within
    units also enters by itself, linearly; `tail_kernel` does without that assumption.
    """
    inputs.require_named(unit=unit)
    design = Design.of(data, outcome, extreme, covariates, unit=unit, time=time, cluster=cluster)
    rows, region = design.tail_rows(cutoff, quantile, tail)
    rows = rows.switchers()
    regressors = Regressors.of(design, rows, in_logs=True, unit_effects=True)
    point, covariance = fit_conditional(rows, regressors.matrix(rows.values), regressors.names)
    return TailResult(
        regressors.names,
        point.params,
        covariance,
        title="Small-T conditional tail estimator (Section 3)",
        loglik=point.loglik,
        **_context(design, rows, region, rows.errors()),
    )


def tail_kernel(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str,
    time: str,
    covariates: Names,
    bandwidth: float | None = None,
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    cluster: str | None = None,
) -> TailResult:
    """Section 4.2: covariates that vary over time, and shift the unit effect in any smooth way.

    Each pair of a unit's tail rows with different outcomes counts by a Gaussian kernel in the
    change of the covariates. `bandwidth` is in root mean squares of that change. Its default,
    1.06 n^(-1/(d+3)) for n units and d varying covariates, undersmooths so that intervals hold.
    """
    if bandwidth is not None and not bandwidth > 0:
        raise ArgumentError(f"bandwidth is {bandwidth}: give a positive number")
    inputs.require_named(unit=unit, time=time)
    design = Design.of(data, outcome, extreme, covariates, unit=unit, time=time, cluster=cluster)
    rows, region = design.tail_rows(cutoff, quantile, tail)
    rows = rows.switchers()
    early, late = _discordant_pairs(rows)
    change = rows.values[1:, late] - rows.values[1:, early]
    change = change[change.any(axis=1)]
    if bandwidth is None:
        bandwidth = 1.06 * rows.sample.n_units ** (-1 / (len(change) + 3))
    distance = (change**2 / (change**2).mean(axis=1, keepdims=True)).sum(axis=0) / bandwidth**2
    weights = np.exp((distance.min() - distance) / 2)
    effective = weights.sum() ** 2 / (weights @ weights)
    if effective < 2 * len(rows.values):
        raise TooFewRowsError(f"the kernel keeps about {effective:.1f} pairs: widen the bandwidth")
    x = with_ones(rows.values[:, early]) * np.log(rows.values[0, early] / rows.values[0, late])
    return _composite(
        TailResult,
        "Kernel-weighted conditional tail estimator (Section 4.2)",
        _Terms(slope_names(design, rows), rows.y[early], x, weights, early),
        _context(
            design,
            rows,
            region,
            ("Bandwidth", f"{bandwidth:.4g}"),
            ("Pairs", f"{early.size:,} ({effective:,.0f} effective)"),
            rows.errors(f"clustered by {unit}"),
        ),
    )


def tail_transitions(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str,
    time: str,
    covariates: Names = (),
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    cluster: str | None = None,
) -> TailResult:
    """Section 4.3: a tail index for each transition of Y, from every run of five tail periods.

    The coefficient "0->1" is the tail index of X on the move from 0 to 0, less that on the move
    from 0 to 1, and so on. The likelihood also conditions on the run's first outcome, whose
    probability does not cancel otherwise. Covariates must be constant within units.
    """
    inputs.require_named(unit=unit, time=time)
    design = Design.of(data, outcome, extreme, covariates, unit=unit, time=time, cluster=cluster)
    rows, region = design.tail_rows(cutoff, quantile, tail)
    if alone := Regressors.of(design, rows, in_logs=True, unit_effects=True).alone:
        name = design.modifiers[alone[0] - 1]
        raise ArgumentError(f"{name!r} varies within units: use its unit mean, or tail_kernel")
    used = np.zeros(rows.y.size, bool)
    used[_informative_runs(rows)] = True
    rows = rows.keep(used, "the row is in no informative run of five tail periods")
    runs = _informative_runs(rows)
    paths, log_x = rows.y[runs], np.log(np.abs(rows.values[0, runs]))
    pair = _EVENTS[paths[:, 0].astype(int)]
    z, x = with_ones(rows.values[:, runs[:, 0]]), []
    for before, after in _TRANSITIONS:
        made = (pair[..., :-1] == before) & (pair[..., 1:] == after)
        x.append(z * ((made[:, 0].astype(float) - made[:, 1]) * log_x[:, 1:]).sum(axis=1))
    names = tuple(f"{a}->{b}:{term}" for a, b in _TRANSITIONS for term in slope_names(design, rows))
    is_first = (paths == pair[:, 0]).all(axis=1).astype(float)
    errors = rows.errors(f"clustered by {unit}")
    return _composite(
        TransitionResult,
        "Dynamic conditional tail estimator (Section 4.3)",
        _Terms(names, is_first, np.vstack(x), np.ones(len(runs)), runs[:, 0]),
        _context(
            design,
            rows,
            region,
            ("Runs", f"{len(runs):,}, of periods of {design.calendar.describe()}"),
            errors,
        ),
    )


@dataclass(frozen=True)
class _Terms:
    """Choices between two outcome paths, each a Logit without an intercept."""

    names: tuple[str, ...]
    y: Floats
    x: Floats
    weights: Floats
    row: Integers


def _composite(
    kind: type[TailResult], title: str, terms: _Terms, context: dict[str, Any]
) -> TailResult:
    """A unit's terms share rows, so the errors are clustered at least by unit."""
    rows: Rows = context["_rows"]
    clusters = rows.unit if rows.cluster_name is None else unit_clusters(rows)
    if clusters is None or not np.ptp(clusters):
        raise TooFewRowsError(
            "only one unit is informative: use more units, or a less extreme cutoff"
        )
    point = logit.fit(terms.y, terms.x, terms.names, terms.weights)
    covariance = logit.covariance(terms.y, terms.x, point, clusters[terms.row], terms.weights)
    return kind(terms.names, point.params, covariance, title=title, loglik=point.loglik, **context)


def _context(design: Design, rows: Rows, tail: Tail, *details: tuple[str, str]) -> dict[str, Any]:
    return {
        "sample": rows.sample,
        "details": (*describe(design, tail), *details),
        "notes": (SIGN_NOTE,),
        "_design": design,
        "_rows": rows,
        "_tail": tail,
    }


def _discordant_pairs(rows: Rows) -> tuple[Integers, Integers]:
    grouped = rows.grouped(rows.values)
    if (count := grouped.ones @ (grouped.lengths - grouped.ones)) > MAX_PAIRS:
        raise TooLargeError(
            f"{count:,.0f} pairs of rows are past the limit of {MAX_PAIRS:,}: "
            "use a more extreme cutoff, or tail_panel"
        )
    table = pd.DataFrame({"unit": rows.unit, "row": np.arange(rows.y.size)})
    pairs = table[rows.y == 0].merge(table[rows.y == 1], on="unit")[["row_x", "row_y"]].to_numpy()
    return pairs.min(axis=1), pairs.max(axis=1)


def _informative_runs(rows: Rows) -> Integers:
    """The rows of each five consecutive periods of a unit whose outcomes are one of the events."""
    first = np.flatnonzero(
        (rows.unit[4:] == rows.unit[:-4]) & (rows.period[4:] - rows.period[:-4] == 4)
    )
    runs, digits = first[:, None] + np.arange(5), 2 ** np.arange(5)
    runs = runs[np.isin(rows.y[runs] @ digits, _EVENTS @ digits)]
    if not len(runs):
        raise NoSwitchersError(
            f"none of the {first.size:,} runs of five consecutive tail periods has the outcomes "
            "00110, 01100, 11001 or 10011: use a less extreme cutoff, or more units"
        )
    return runs
