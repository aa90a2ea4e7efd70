"""Short panels with state dependence (Section 4.3)."""

from typing import Any, Unpack

import numpy as np

from tailbinary.core.arrays import Integers
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.design.rows import Rows
from tailbinary.errors import ArgumentError, NoSwitchersError
from tailbinary.estimators import reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.results.tail import TransitionResult

# Section 4.3's events. The two of a pair start alike and make the same four transitions.
_EVENTS = np.array([[[0, 0, 1, 1, 0], [0, 1, 1, 0, 0]], [[1, 1, 0, 0, 1], [1, 0, 0, 1, 1]]])
_TRANSITIONS = ((0, 1), (1, 0), (1, 1))


@estimator("unit", "time")
def tail_transitions(
    data: Any, outcome: str, extreme: str, **terms: Unpack[Terms]
) -> TransitionResult:
    """Section 4.3: a tail index for each transition of Y, from every run of five tail periods.

    The coefficient "0->1" is the tail index of X on the move from 0 to 0, less that on the move
    from 0 to 1, and so on. The likelihood also conditions on the run's first outcome, whose
    probability does not cancel otherwise. Covariates must be constant within units.
    """
    design = Design.of(data, outcome, extreme, terms).clustered_by_default(terms["unit"])
    rows, tail = design.tail_rows()
    _require_constant_covariates(design, rows)
    used = np.zeros(rows.y.size, bool)
    used[_informative_runs(rows)] = True
    rows = rows.keep(used, "the row is in no informative run of five tail periods")
    model = Model.of(design, rows, tail, unit_effects=True)

    rows, regressors, runs = model.rows, model.regressors, _informative_runs(model.rows)
    paths, log_x = rows.y[runs], np.log(np.abs(rows.values[0, runs]))
    pair = _EVENTS[paths[:, 0].astype(int)]
    z, x = regressors.z(rows.values[:, runs[:, 0]]), []
    for before, after in _TRANSITIONS:
        made = (pair[..., :-1] == before) & (pair[..., 1:] == after)
        x.append(z * ((made[:, 0].astype(float) - made[:, 1]) * log_x[:, 1:]).sum(axis=1))
    slopes = regressors.names[: regressors.n_slopes]
    names = tuple(f"{a}->{b}:{term}" for a, b in _TRANSITIONS for term in slopes)
    is_first = (paths == pair[:, 0]).all(axis=1).astype(float)
    solved = solvers.composite(rows, is_first, np.vstack(x), names, runs[:, 0], np.ones(len(runs)))
    return TransitionResult(
        title="Dynamic conditional tail estimator (Section 4.3)",
        **reporting.of_model(solved, model, [("Runs", f"{len(runs):,}")]),
    )


def _require_constant_covariates(design: Design, rows: Rows) -> None:
    block, own = design.blocks(rows.position)[0]
    for name, values in zip(block.names, block.encode(own)[0], strict=True):
        moves = ~np.isclose(values[1:], values[:-1], rtol=1e-12, atol=0)
        if (moves & (np.diff(rows.unit) == 0)).any():
            raise ArgumentError(f"{name!r} varies within units: use its unit mean, or tail_kernel")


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
