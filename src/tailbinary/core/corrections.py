"""The fixed-effects Logit, by whichever solver suits, less its incidental-parameter bias.

The analytical correction follows Fernandez-Val (2009) and Fernandez-Val and Weidner (2016, 2018),
the jackknife Dhaene and Jochmans (2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from tailbinary.core import fixed_effects, newton, overlap, two_way
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.expansion import Dependence, Expansion
from tailbinary.core.grouped import Grouped
from tailbinary.core.two_way import Solution
from tailbinary.errors import NoSwitchersError, TailBinaryError

BiasCorrection = Literal["analytical", "jackknife"] | None


@dataclass(frozen=True)
class Fit:
    """Without period effects, weights or lags, `whole` may hold units that never switch."""

    whole: Grouped
    mle: Solution
    solution: Solution  # at the corrected slopes, with the effects solved again
    dependence: Dependence

    @property
    def corrected(self) -> bool:
        return self.solution is not self.mle

    @cached_property
    def rows(self) -> Expansion:
        return Expansion(self.whole.switchers(), self.solution, self.dependence)

    def correction(self) -> Floats:
        """What was added to the slopes; without a correction, what the analytical one would add."""
        if self.corrected:
            return self.solution.params - self.mle.params
        return newton.invert(self.mle.information) @ self.rows.slope_bias()


def fit(
    data: Grouped,
    names: Sequence[str],
    bias_correction: BiasCorrection,
    dependence: Dependence = Dependence(),  # noqa: B008
) -> Fit:
    problem = _problem(data, names)
    mle = problem.maximum()
    plain = Fit(data, mle, mle, dependence)
    if bias_correction is None:
        return plain
    if bias_correction == "jackknife":
        step = sum(mle.params - _mean_over(data, halves, names) for halves in _splits(data))
    elif data.weights is None and not dependence.lags:  # the solvers' own pass is far quicker
        step = problem.correction()
    else:
        step = plain.correction()
    return Fit(data, mle, problem.at(mle.params + step), dependence)


class _OneWay:
    """The faster solver, for unit effects alone, behind the interface of the general one."""

    def __init__(self, data: Grouped, names: Sequence[str]) -> None:
        self._data, self._mle = data, fixed_effects.maximum(data, names)

    def maximum(self) -> Solution:
        return self._solution(self._mle)

    def correction(self) -> Floats:
        return fixed_effects.correction(self._mle)

    def at(self, slopes: Floats) -> Solution:
        return self._solution(fixed_effects.at(self._data, self._mle, slopes))

    @staticmethod
    def _solution(point: fixed_effects.PanelPoint) -> Solution:
        return Solution(point.params, point.information, point.loglik, point.effects, np.empty(0))


def _problem(data: Grouped, names: Sequence[str]) -> _OneWay | two_way.Problem:
    is_plain = data.period is None and data.weights is None
    return _OneWay(data, names) if is_plain else two_way.Problem(data, names)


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
        return np.mean([_problem(part, names).maximum().params for part in parts], axis=0)
    except TailBinaryError as error:
        raise type(error)(f"in a half-panel of the jackknife, {error}") from error


def _informative(data: Grouped) -> Grouped:
    data = data.switchers()
    if data.period is None:
        return data
    if not (keep := overlap.estimable(data.y, data.unit, data.period)).any():
        raise NoSwitchersError("the effects predict every outcome: use more units or periods")
    return data.rows(keep)
