"""The one-way fixed-effects Logit and its bias corrections.

The analytical correction follows Fernandez-Val (2009) and Fernandez-Val and Weidner (2018), the
jackknife Dhaene and Jochmans (2015). Units that never switch are passed over where they lie,
since copying a large panel without them costs as much as fitting it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np
from scipy.special import expit

from tailbinary.core import fe_start, newton
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.diagnose import failure
from tailbinary.core.fe_kernels import sweep
from tailbinary.core.grouped import Grouped, require_switchers
from tailbinary.core.newton import Point, Solution
from tailbinary.errors import ArgumentError, ConvergenceError, TailBinaryError

BiasCorrection = Literal["analytical", "jackknife"] | None

_PILOT_SHARE = 32  # a large fit starts from the fit to one in so many of its units
_PILOT_ROWS = 100_000


@dataclass(frozen=True)
class PanelPoint(Point):
    """Also what `sweep` gives for each switcher."""

    bias: Floats
    effects: Floats
    effect_steps: Floats
    weight_totals: Floats
    means: Floats


@dataclass(frozen=True)
class Lags:
    """For regressors that depend on past outcomes: how far back to look, and the period of each
    row of a switcher.
    """

    count: int
    period: Integers


@dataclass(frozen=True)
class Fit:
    whole: Grouped
    mle: PanelPoint
    point: PanelPoint  # at the corrected slopes, with the unit effects solved again
    lags: Lags | None

    @cached_property
    def data(self) -> Grouped:
        """The switchers' rows, which every array by row follows."""
        return self.whole.switchers()

    @property
    def corrected(self) -> bool:
        return self.point is not self.mle

    def index(self) -> Floats:
        return self.point.params @ self.data.x + self.data.spread(self.point.effects)

    def centred(self) -> Floats:
        return self.data.x - self.data.spread(self.point.means)

    def covariance(self, cluster: Integers | None = None) -> Floats:
        if cluster is None:
            return newton.invert(self.point.information)
        scores = (self.data.y - expit(self.index())) * self.centred()
        return newton.sandwich(self.point.information, scores, cluster)

    def feedback(self, values: Floats) -> Floats:
        """The bias from past errors, S_L: sum_i (1/W_i) sum_l T_i/(T_i-l) sum_t m_t v_(t-l)."""
        total = np.zeros(values.shape[:-1])
        if self.lags is None:
            return total
        data, period = self.data, self.lags.period
        residual = data.y - expit(self.index())
        unit, length = data.spread(np.arange(data.lengths.size)), data.spread(data.lengths)
        for back in range(1, self.lags.count + 1):
            # With gaps, the row `back` places up is `back` or more periods earlier.
            lag = period[back:] - period[:-back]
            now = np.flatnonzero((unit[back:] == unit[:-back]) & (lag <= self.lags.count))
            lag, now = lag[now], now + back
            factor = length[now] / np.maximum(length[now] - lag, 1)
            terms = factor * residual[now - back] / self.point.weight_totals[unit[now]]
            total += values[..., now] @ terms
        return total


def fit(
    data: Grouped,
    names: Sequence[str],
    bias_correction: BiasCorrection = None,
    lags: Lags | None = None,
) -> Fit:
    if bias_correction not in (None, "analytical", "jackknife"):
        raise ArgumentError(
            f"bias_correction is {bias_correction!r}: use 'analytical', 'jackknife' or None"
        )
    mle = maximum(data, names)
    plain = Fit(data, mle, mle, lags)
    if bias_correction is None:
        return plain
    if bias_correction == "jackknife":
        params = 2 * mle.params - _half_panel_mean(data, names)
    else:
        bias = mle.bias
        if lags is not None:
            index = plain.index()
            bias = bias + plain.feedback(expit(index) * expit(-index) * plain.centred())
        params = corrected(mle, bias)
    units = data.switching_units
    return Fit(data, mle, _settle(data, units, _evaluate(data, units, params, mle)), lags)


def maximum(data: Grouped, names: Sequence[str]) -> PanelPoint:
    require_switchers(data.switches)
    data.require_variation(names)
    units = data.switching_units
    solution = _solve(data, units)
    if not solution.converged:
        used = data.switchers()
        raise failure(used.y, used.x, solution.point, names, used.starts)
    return _settle(data, units, solution.point)


def corrected(mle: PanelPoint, bias: Floats) -> Floats:
    """The slopes after the analytical correction, for a sum such as `mle.bias`."""
    return mle.params + newton.invert(mle.information) @ bias


def effects_at(data: Grouped, mle: PanelPoint, params: Floats, positions: Integers) -> Floats:
    """The effects at other slopes, of the switchers at `positions` alone."""
    units = data.switching_units[positions]
    return _settle(data, units, _at(data, units, params, _follow(mle, params)[positions])).effects


def _solve(data: Grouped, units: Integers) -> Solution[PanelPoint]:
    evaluate = partial(_evaluate, data, units)

    def climb(start: Floats) -> Solution[PanelPoint]:
        return newton.maximize(evaluate, evaluate(start, None))

    if rough := fe_start.approximate(data, units):
        params, effects, doubtful = rough.params, rough.effects, rough.doubtful
        for _ in range(3 if doubtful.any() else 0):
            part = _at(data, units[doubtful], params, effects[doubtful])
            effects[doubtful] = part.effects + part.effect_steps
        if (solution := newton.maximize(evaluate, _at(data, units, params, effects))).converged:
            return solution
    few = units[: units.size // _PILOT_SHARE]
    if (
        data.lengths[units].sum() > _PILOT_ROWS
        and few.size
        and (pilot := _solve(data, few)).converged
    ):
        solution = climb(pilot.point.params)
        if solution.converged:
            return solution
    return climb(np.zeros(len(data.x)))


def _evaluate(
    data: Grouped, units: Integers, params: Floats, near: PanelPoint | None
) -> PanelPoint:
    if near is None:
        ones, lengths = data.ones[units], data.lengths[units]
        # A median of three rows, unlike the mean, is a centre that heavy tails leave alone.
        probes = data.starts[units] + (lengths - 1) * np.arange(3)[:, None] // 2
        a, b, c = np.tensordot(params, data.x[:, probes], 1)
        effects = np.log(ones / (lengths - ones)) - np.clip(a, np.minimum(b, c), np.maximum(b, c))
    else:
        effects = _follow(near, params)
    return _at(data, units, params, effects)


def _follow(near: PanelPoint, params: Floats) -> Floats:
    """The effects at `params`, to first order."""
    return near.effects + near.effect_steps - (params - near.params).dot(near.means)


def _at(data: Grouped, units: Integers, params: Floats, effects: Floats) -> PanelPoint:
    loglik, score, information, bias, *by_unit = sweep(
        data.y, data.x, data.starts, units, params, effects
    )
    return PanelPoint(params, loglik, score, information, bias, effects, *by_unit)


def _settle(data: Grouped, units: Integers, point: PanelPoint) -> PanelPoint:
    """Take the steps left in the unit effects, until they vanish or are rounding error."""
    previous = np.inf
    for _ in range(50):
        size = np.abs(point.effect_steps).max(initial=0.0)
        if size < newton.TOLERANCE or previous / 2 < size < newton.NOISE_TOLERANCE:
            return point
        point, previous = _evaluate(data, units, point.params, point), size
    raise ConvergenceError("the unit effects did not converge: centre and rescale the regressors")


def _half_panel_mean(data: Grouped, names: Sequence[str]) -> Floats:
    """The mean estimate over the halves of each unit's rows; an odd row goes to each in turn."""
    position = np.arange(data.y.size) - data.spread(data.starts[:-1])
    estimates = []
    for extra in (0, 1) if (data.lengths % 2).any() else (0,):
        early = position < data.spread((data.lengths + extra) // 2)
        for half in (early, ~early):
            try:
                estimates.append(maximum(data.rows(half), names).params)
            except TailBinaryError as error:
                raise type(error)(f"in a half-panel of the jackknife, {error}") from error
    return np.mean(estimates, axis=0)
