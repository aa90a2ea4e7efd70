"""The fixed-effects Logit, by whichever solver suits, less its incidental-parameter bias.

The analytical correction follows Fernandez-Val (2009) and Fernandez-Val and Weidner (2016, 2018),
the jackknife Dhaene and Jochmans (2015).
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.effects import overlap
from tailbinary.core.effects.fitted import Fitted
from tailbinary.core.effects.one_way import OneWay
from tailbinary.core.effects.problem import SET_NAMES, Dependence, Problem
from tailbinary.core.effects.two_way import TwoWay
from tailbinary.core.grouped import Grouped
from tailbinary.errors import ConstantRegressorError, NoSwitchersError, TailBinaryError

BiasCorrection = Literal["analytical", "jackknife"] | None


def fit(
    problem: Problem,
    names: Sequence[str],
    bias_correction: BiasCorrection = None,
    dependence: Dependence = Dependence(),  # noqa: B008
    set_names: Sequence[str] = SET_NAMES,
) -> Fitted:
    """With several sets of effects, the rows must be those that `uninformative` leaves."""
    data = problem.grouped
    if dependence.unit is None:
        _require_variation(data, names, set_names[0])
    solver = _solver(data, names)
    mle = solver.maximum()
    plain = Fitted(problem, dependence, mle, mle)
    if bias_correction is None:
        return plain
    if bias_correction == "jackknife":
        step = sum(mle.params - _mean_over(data, halves, names) for halves in _splits(data))
    elif data.weights is None and not dependence.lags:  # the solvers' own pass is far quicker
        step = solver.correction()
    else:
        step = plain.correction()
    return Fitted(problem, dependence, mle, solver.at(mle.params + step))


def _require_variation(data: Grouped, names: Sequence[str], group: str) -> None:
    if not (moves := np.diff(data.x)[:, np.diff(data.unit) == 0].any(axis=1)).all():
        raise ConstantRegressorError(
            f"{names[int(moves.argmin())]!r} does not vary within any {group}, so the {group} "
            f"effects absorb it: drop them, and cluster by {group}"
        )


def _solver(data: Grouped, names: Sequence[str]) -> OneWay | TwoWay:
    is_plain = data.period is None and data.weights is None
    return OneWay(data, names) if is_plain else TwoWay(data.switchers(), names)


def _splits(data: Grouped) -> list[list[Booleans]]:
    """For each set of effects, ways to halve the rows that estimate each effect."""
    if data.period is not None:
        middle = int(np.searchsorted(np.cumsum(np.bincount(data.period)), data.y.size / 2))
        return [[data.period <= min(middle, data.n_periods - 2)], [data.unit % 2 == 0]]
    position = np.arange(data.y.size) - data.spread(data.starts[:-1])
    extras = (0, 1) if (data.lengths % 2).any() else (0,)  # an odd row goes to each half in turn
    return [[position < data.spread((data.lengths + extra) // 2) for extra in extras]]


def _mean_over(data: Grouped, halves: list[Booleans], names: Sequence[str]) -> Floats:
    try:
        parts = [_informative(data.rows(keep)) for half in halves for keep in (half, ~half)]
        return np.mean([_solver(part, names).maximum().params for part in parts], axis=0)
    except TailBinaryError as error:
        raise type(error)(f"in a half-panel of the jackknife, {error}") from error


def _informative(data: Grouped) -> Grouped:
    data = data.switchers()
    if data.period is None:
        return data
    if not (keep := overlap.estimable(data.y, (data.unit, data.period))).any():
        raise NoSwitchersError("the effects predict every outcome: use more units or periods")
    return data.rows(keep)
