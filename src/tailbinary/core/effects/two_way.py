"""The maximum of a Logit with unit effects, and with period effects, row weights or both.

The more numerous effects are concentrated out, unit by unit or period by period. Newton's method
takes the others along with the slopes, so no dummy column is ever built.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailbinary.core import newton
from tailbinary.core.arrays import Booleans, Floats, Integers, frozen, starts_of
from tailbinary.core.diagnose import collinearity, failure
from tailbinary.core.effects import overlap, projection
from tailbinary.core.effects.problem import Optimum
from tailbinary.core.effects.two_way_kernels import run_starts, sweep
from tailbinary.core.grouped import Grouped, order_by
from tailbinary.core.newton import Point
from tailbinary.errors import ConstantRegressorError, ConvergenceError, TailBinaryError

_PILOT_ROWS = 40_000  # a fit of several times as many starts from the fit to these


@dataclass(frozen=True)
class _Point(Point):
    """Its parameters are the slopes, then the free period effects."""

    effects: Floats
    effect_steps: Floats
    roots: Floats  # of each unit's sum of w
    means: Floats


class TwoWay:
    """Every unit must switch, and every row be `overlap.estimable`."""

    def __init__(self, data: Grouped, names: Sequence[str]) -> None:
        self._given, self._names, self._k = data, names, len(data.x)
        self._swapped = data.n_periods > data.lengths.size
        self._data = _by_period(data) if self._swapped else data
        self._last: _Point | None = None
        self._scaled = np.empty(data.y.size if data.n_periods else 0)  # as the last sweep left it
        self._cells: projection.Table = None  # the same, as a table

    def maximum(self) -> Optimum:
        self._given.require_variation(self._names)
        solution = self._climb()
        if not solution.converged:
            raise self._failure(solution.point)
        return self._settled(solution.point, slice(0))

    def correction(self) -> Floats:
        """After `maximum`, with period effects and no weights: the analytical one's step."""
        mle, k = self._last, self._k
        assert mle is not None
        projected = np.zeros((k, self._data.n_periods))
        block = mle.information[k:]
        projected[:, self._free[k:]] = np.linalg.solve(block[:, k:], block[:, :k]).T
        bias = self._sweep(self._with_zeros(mle.params), mle.effects.copy(), projected)[4]
        return newton.invert(mle.information)[:k, :k] @ bias

    def at(self, slopes: Floats) -> Optimum:
        """After `maximum`: the effects solved again at other slopes."""
        near, k = self._last, self._k
        assert near is not None
        drag = near.information[k:, :k] @ (slopes - near.params[:k])
        rest = near.params[k:] - np.linalg.solve(near.information[k:, k:], drag)
        return self._settled(self._evaluate(np.concatenate([slopes, rest]), near), slice(k, None))

    def _climb(self) -> newton.Solution[_Point]:
        pilot = self._pilot()
        if pilot is not None:
            solution = newton.maximize(self._evaluate, self._evaluate(pilot, None))
            if solution.converged:
                return solution
        return newton.maximize(self._evaluate, self._evaluate(np.zeros(self._free.sum()), None))

    def _pilot(self) -> Floats | None:
        data = self._data
        if data.y.size < 4 * _PILOT_ROWS or data.period is None:
            return None
        starts = data.starts[: np.searchsorted(data.starts, _PILOT_ROWS) + 1]
        first = slice(starts[-1])
        few = Grouped(data.y[first], data.x[:, first], starts, data.period[first])
        if not data.n_periods == few.n_periods <= few.lengths.size < data.lengths.size:
            return None
        trial = TwoWay(few, self._names)
        if np.ptp(trial._blocks):
            return None
        solution = trial._climb()
        return solution.point.params if solution.converged else None

    def _evaluate(self, params: Floats, near: _Point | None) -> _Point:
        data, k, free = self._data, self._k, self._free
        every = self._with_zeros(params)
        effects = self._start(every, near)
        loglik, score, slopes_rows, by_period, _, steps, totals, means = self._sweep(
            every, effects, np.empty((0, 0))
        )
        information = slopes_rows
        if data.period is not None:
            self._cells = projection.table(data, self._scaled)
            among_periods = np.diag(by_period) - projection.gram(self._cells)
            information = np.block([[slopes_rows], [slopes_rows[:, k:].T, among_periods]])
        by_unit = effects, steps, np.sqrt(totals), means
        return _Point(params, loglik, score[free], information[np.ix_(free, free)], *by_unit)

    def _sweep(self, every: Floats, effects: Floats, projected: Floats) -> tuple[Any, ...]:
        return sweep(*self._arrays, every, effects, self._scaled, projected)

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        data = self._data
        weights = frozen(np.empty(0)) if data.weights is None else data.weights
        period = frozen(np.empty(0, np.int64)) if data.period is None else data.period
        return data.y, data.x, weights, data.starts, period, run_starts(data.starts, period)

    def _start(self, every: Floats, near: _Point | None) -> Floats:
        """A guess at the unit effects: those of `near`, moved to first order."""
        data, k = self._data, self._k
        if near is None:
            level = every[:k] @ data.x[:, data.starts[:-1]] + every[k:].sum() / (
                data.n_periods or 1
            )
            return np.log(data.ones / (data.lengths - data.ones)) - level
        change = every - self._with_zeros(near.params)
        effects = near.effects + near.effect_steps - change[:k] @ near.means
        if change[k:].any():
            reach = np.abs(change[k:]).max()  # the last sweep may have been far from `near`
            effects -= np.clip(self._cells @ change[k:] / near.roots, -reach, reach)
        return effects

    def _settled(self, point: _Point, moving: slice) -> Optimum:
        """Take the steps left in the `moving` parameters, and then in the unit effects."""
        k = self._k
        if point.params[moving].size:
            held = point.params[:k]

            def restricted(rest: Floats, near: _Part) -> _Part:
                return _Part.of(self._evaluate(np.concatenate([held, rest]), near.whole), k)

            solution = newton.maximize(restricted, _Part.of(point, k))
            if not solution.converged:
                raise ConvergenceError("the period effects did not converge: use longer periods")
            point = solution.point.whole
        for _ in range(50):
            if np.abs(point.effect_steps * np.minimum(point.roots, 1)).max() < newton.TOLERANCE:
                break
            point = self._evaluate(point.params, point)
        else:
            raise ConvergenceError("the unit effects did not converge: rescale the regressors")
        self._last = point
        information = newton.invert(newton.invert(point.information)[:k, :k])
        effects = self._effects(point)[: 1 if self._data.period is None else 2]
        count = point.effects.size + point.params.size - k
        return Optimum(point.params[:k], information, point.loglik, effects, count)

    def _effects(self, point: _Point) -> tuple[Floats, Floats]:
        """By unit and by period, as the data was given."""
        long, short = point.effects, self._with_zeros(point.params)[self._k :]
        if not self._swapped:
            return long, short
        assert self._data.period is not None
        of_long = self._blocks[self._data.period[self._data.starts[:-1]]]
        origin = np.zeros(self._blocks.max() + 1)
        origin[of_long[~overlap.free(of_long)]] = long[~overlap.free(of_long)]
        return short + origin[self._blocks], long - origin[of_long]

    def _failure(self, point: _Point) -> TailBinaryError:
        data, k, names = self._data, self._k, self._names
        slopes = Point(point.params[:k], point.loglik, point.score[:k], point.information[:k, :k])
        if data.period is None:
            return failure(data.y, data.x, slopes, names, data.starts)
        left = projection.Projection(data, np.ones(data.y.size)).residuals(data.x)
        for name, before, after in zip(names, data.x, left, strict=True):
            if np.abs(after).max() <= 1e-9 * np.ptp(before):
                return ConstantRegressorError(
                    f"{name!r} varies only by unit and by period, so their effects absorb it: "
                    "drop it, or the period effects"
                )
        # A combination that separates may need the period effects too, so they join as one term.
        x = np.vstack([data.x, self._with_zeros(point.params)[k:][data.period]])
        reached = Point(np.append(slopes.params, 1.0), point.loglik, np.empty(0), np.array(np.nan))
        return collinearity(left, names) or failure(
            data.y, x, reached, [*names, "the period effects"], data.starts
        )

    def _with_zeros(self, params: Floats) -> Floats:
        every = np.zeros(self._free.size)
        every[self._free] = params
        return every

    @cached_property
    def _blocks(self) -> Integers:
        data = self._data
        if data.period is None:
            return np.empty(0, np.int64)
        return overlap.period_blocks(data)

    @cached_property
    def _free(self) -> Booleans:
        return np.concatenate([np.full(self._k, True), overlap.free(self._blocks)])


@dataclass(frozen=True)
class _Part(Point):
    """A point as a function of the period effects alone."""

    whole: _Point

    @classmethod
    def of(cls, point: _Point, k: int) -> "_Part":
        return cls(
            point.params[k:], point.loglik, point.score[k:], point.information[k:, k:], point
        )


def _by_period(data: Grouped) -> Grouped:
    """The same rows, with periods in the place of units."""
    assert data.period is not None
    order = order_by(data.period)
    weights = None if data.weights is None else data.weights[order]
    starts = starts_of(data.period[order])
    return Grouped(data.y[order], data.x[:, order], starts, data.unit[order], weights)
