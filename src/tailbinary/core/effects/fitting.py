"""The fixed-effects Logit, by whichever solver suits, less its incidental-parameter bias.

The analytical correction follows Fernandez-Val (2009) and Fernandez-Val and Weidner (2016, 2018),
and for three sets Hinz, Stammann and Wanner (2020). The jackknife is Dhaene and Jochmans' (2015).
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.effects.fitted import Fitted
from tailbinary.core.effects.many_way import ManyWay
from tailbinary.core.effects.one_way import OneWay
from tailbinary.core.effects.overlap import estimable
from tailbinary.core.effects.problem import SET_NAMES, Dependence, Problem
from tailbinary.core.grouped import require_switchers
from tailbinary.errors import (
    ArgumentError,
    ConstantRegressorError,
    NoSwitchersError,
    TailBinaryError,
)

BiasCorrection = Literal["analytical", "jackknife"] | None


def fit(
    problem: Problem,
    names: Sequence[str],
    bias_correction: BiasCorrection = None,
    dependence: Dependence = Dependence(),  # noqa: B008
    set_names: Sequence[str] = SET_NAMES,
) -> Fitted:
    """With several sets of effects, the rows must be those that `uninformative` leaves."""
    set_names = set_names[: len(problem.sets)]
    if bias_correction is not None:
        _require_correctable(problem, bias_correction, dependence)
    if dependence.unit is None:
        _require_variation(problem, names, set_names[0])
    solver = _solver(problem, names, set_names)
    mle = solver.maximum()
    plain = Fitted(problem, dependence, mle, mle)
    if bias_correction is None:
        return plain
    if bias_correction == "jackknife":
        means = [_mean_over(problem, halves, names, set_names) for halves in _splits(problem)]
        step = sum(mle.params - mean for mean in means)
    elif isinstance(solver, OneWay) and not dependence.lags:  # its own pass is far quicker
        step = solver.correction()
    else:
        step = plain.correction()
    return Fitted(problem, dependence, mle, solver.at(mle.params + step))


def _solver(problem: Problem, names: Sequence[str], set_names: Sequence[str]) -> OneWay | ManyWay:
    if problem.is_plain:
        return OneWay(problem, names)
    require_switchers(problem.grouped.switches)
    problem.grouped.require_variation(names)
    return ManyWay(problem.switchers, names, set_names)


def _require_correctable(problem: Problem, kind: BiasCorrection, dependence: Dependence) -> None:
    own = (dependence.unit, dependence.period)[: len(problem.sets)]
    if kind == "jackknife" and own != tuple(range(len(problem.sets))):
        raise ArgumentError(
            "the jackknife halves units and periods, so it takes no other effects: use "
            "bias_correction='analytical'"
        )
    if kind == "analytical" and dependence.lags and dependence.unit not in problem.layout.needed:
        raise ArgumentError(
            "the correction for lags needs effects that each span a whole unit, and these split "
            "the units: drop the finer effects, or set bias_correction=None"
        )


def _require_variation(problem: Problem, names: Sequence[str], group: str) -> None:
    data = problem.grouped
    if not (moves := np.diff(data.x)[:, np.diff(data.unit) == 0].any(axis=1)).all():
        raise ConstantRegressorError(
            f"{names[int(moves.argmin())]!r} does not vary within any {group}, so the {group} "
            f"effects absorb it: drop them, and cluster by {group}"
        )


def _splits(problem: Problem) -> list[list[Booleans]]:
    """For each set of effects, ways to halve the rows that estimate each effect."""
    units, *others = problem.layout.sets
    if others:
        (periods,) = others
        middle = int(np.searchsorted(np.cumsum(periods.lengths), problem.y.size / 2))
        return [[periods.position <= min(middle, periods.size - 2)], [units.position % 2 == 0]]
    rank = units.unsort(np.arange(problem.y.size)) - units.spread(units.starts[:-1])
    extras = (0, 1) if (units.lengths % 2).any() else (0,)  # an odd row goes to each half in turn
    return [[rank < units.spread((units.lengths + extra) // 2) for extra in extras]]


def _mean_over(
    problem: Problem, halves: list[Booleans], names: Sequence[str], set_names: Sequence[str]
) -> Floats:
    try:
        parts = [_informative(problem.rows(keep)) for half in halves for keep in (half, ~half)]
        return np.mean([_solver(part, names, set_names).maximum().params for part in parts], axis=0)
    except TailBinaryError as error:
        raise type(error)(f"in a half-panel of the jackknife, {error}") from error


def _informative(problem: Problem) -> Problem:
    require_switchers(problem.grouped.switches)
    if not (keep := estimable(problem.y, problem.sets)).any():
        raise NoSwitchersError("the effects predict every outcome: use more units or periods")
    return problem.rows(keep)
