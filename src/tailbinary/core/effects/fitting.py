"""The fixed-effects Logit, by whichever solver suits, less its incidental-parameter bias.

The analytical correction follows Fernandez-Val (2009) and Fernandez-Val and Weidner (2016, 2018),
and for three sets Hinz, Stammann and Wanner (2020). The jackknife is Dhaene and Jochmans' (2015).
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tailbinary.core import newton
from tailbinary.core.arrays import Booleans, Floats, is_nested
from tailbinary.core.effects.fitted import Fitted
from tailbinary.core.effects.layout import Groups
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
    TooFewRowsError,
)

BiasCorrection = Literal["analytical", "jackknife"] | None

# Where the corrections failed in benchmarks/correction.py, which docs/estimators.md reports.
_MOST_OVERLAP = 0.15  # the share of the effects that others make redundant
_FEWEST_ROWS = 4  # for each effect, with three sets or more; the jackknife needs it in each half
# In standard errors: an error that is certain, and a bias that may be left. Less of that warns.
_MOST_ERROR, _MOST_LEFT = 0.5, 2.0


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
        _require_rows_to_halve(plain)
        splits = _splits(problem, dependence)
        means = [_mean_over(problem, halves, names, set_names) for halves in splits]
        step = sum(mle.params - mean for mean in means)
    else:
        quick = None if dependence.lags else solver.correction()
        step = plain.correction() if quick is None else quick
        if len(problem.sets) > 1 and not _is_two_way(problem, dependence):
            _require_sound(plain, step)
    return Fitted(problem, dependence, mle, solver.at(mle.params + step))


def _solver(problem: Problem, names: Sequence[str], set_names: Sequence[str]) -> OneWay | ManyWay:
    if problem.is_plain:
        return OneWay(problem, names)
    require_switchers(problem.grouped.switches)
    problem.grouped.require_variation(names)
    return ManyWay(problem.switchers, names, set_names)


def _require_correctable(problem: Problem, kind: BiasCorrection, dependence: Dependence) -> None:
    if kind == "jackknife" and not _is_halvable(problem, dependence):
        raise ArgumentError(
            "the jackknife halves the units and the periods, so it needs unit effects, and each "
            "other effect must lie within one period: use bias_correction='analytical'"
        )
    if kind == "analytical" and dependence.lags and dependence.unit not in problem.layout.needed:
        raise ArgumentError(
            "the correction for lags needs effects that each span a whole unit, and these split "
            "the units: drop the finer effects, or set bias_correction=None"
        )


def _is_two_way(problem: Problem, dependence: Dependence) -> bool:
    return len(problem.sets) == 2 and (dependence.unit, dependence.period) == (0, 1)


def _is_halvable(problem: Problem, dependence: Dependence) -> bool:
    if dependence.unit is None:
        return False
    if len(problem.sets) == 1 or _is_two_way(problem, dependence):
        return True
    time = dependence.time
    return time is not None and all(is_nested(codes, time) for codes in problem.sets[1:])


def _require_sound(plain: Fitted, step: Floats) -> None:
    """The correction adds a term for every group, as if each were free and had many rows."""
    layout, n_effects = plain.rows.layout, plain.n_effects
    size = np.abs(step / np.sqrt(newton.invert(plain.information).diagonal())).max()
    overlap = 1 - n_effects / sum(layout.sets[j].size for j in layout.needed)
    if overlap > _MOST_OVERLAP and overlap * size > _MOST_ERROR:
        raise ArgumentError(
            f"the sets of effects overlap, so that {overlap:.0%} of them repeat others, and the "
            "analytical correction would count those twice: absorb the overlapping columns as one "
            "set, as in 'firm^manager', drop one of them, or set bias_correction=None"
        )
    length = _rows_an_effect(plain)
    if len(layout.needed) > 2 and length < _FEWEST_ROWS and size / length > _MOST_LEFT:
        raise TooFewRowsError(
            f"there are {length:.1f} rows for each effect, too few for the analytical correction "
            "with three sets or more: use coarser groups or a less extreme cutoff, or set "
            "bias_correction=None and expect a large bias"
        )


def _require_rows_to_halve(plain: Fitted) -> None:
    if len(plain.rows.layout.needed) > 2 and (length := _rows_an_effect(plain)) < 2 * _FEWEST_ROWS:
        raise TooFewRowsError(
            f"there are {length:.1f} rows for each effect, too few for the jackknife to halve with "
            "three sets or more: use bias_correction='analytical', or coarser groups"
        )


def _rows_an_effect(plain: Fitted) -> float:
    weights = plain.rows.weights if not plain.dependence.sampling_weights else None
    return float(plain.rows.layout.n_rows if weights is None else weights.sum()) / plain.n_effects


def _require_variation(problem: Problem, names: Sequence[str], group: str) -> None:
    data = problem.grouped
    if not (moves := np.diff(data.x)[:, np.diff(data.unit) == 0].any(axis=1)).all():
        raise ConstantRegressorError(
            f"{names[int(moves.argmin())]!r} does not vary within any {group}, so the {group} "
            f"effects absorb it: drop them, and cluster by {group}"
        )


def _splits(problem: Problem, dependence: Dependence) -> list[list[Booleans]]:
    """Ways to halve the rows of each unit effect, and then those of each other effect."""
    units, *others = problem.layout.sets
    if others:
        time = problem.sets[1] if dependence.time is None else dependence.time
        periods, turn = Groups(time), np.arange(units.size)
        middle = int(np.searchsorted(np.cumsum(periods.lengths), problem.y.size / 2))
        if not _is_two_way(problem, dependence):  # units that share their groups take turns
            firsts = [units.sort(groups.position)[units.starts[:-1]] for groups in others]
            turn = np.argsort(np.lexsort(firsts))
        return [[periods.position <= min(middle, periods.size - 2)], [units.spread(turn % 2 == 0)]]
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
