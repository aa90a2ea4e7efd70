"""A fitted Logit with effects, row by row: what its bias, its errors and its averages are made of.

With p the fitted probability, each times the row's weight: v = y - p, w = p(1-p), z = w(1-2p).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailbinary.core.arrays import Floats
from tailbinary.core.effects.problem import Dependence, Optimum
from tailbinary.core.effects.projection import Projection
from tailbinary.core.grouped import Grouped

_FLOOR = 400.0  # e^-400 is as good as zero, yet its square root and its inverse are finite


@dataclass(frozen=True)
class Expansion:
    """`data` has only the rows that inform the fit."""

    data: Grouped
    optimum: Optimum
    dependence: Dependence

    @cached_property
    def index(self) -> Floats:
        data, optimum = self.data, self.optimum
        index = data.spread(optimum.effects[0])
        for slope, values in zip(optimum.params, data.x, strict=True):
            index += slope * values
        if data.period is not None:
            index += optimum.effects[1][data.period]
        return index

    @cached_property
    def tilt(self) -> Floats:
        """1 - 2p."""
        return np.tanh(-0.5 * self.index)

    @cached_property
    def v(self) -> Floats:
        return self.data.weigh(self.data.y - 0.5 * (1 - self.tilt))

    @cached_property
    def w(self) -> Floats:
        """A unit whose weights would all underflow keeps their proportions."""
        data, size = self.data, np.abs(self.index)
        if size.max() > _FLOOR:
            size -= data.spread(np.maximum(np.minimum.reduceat(size, data.starts[:-1]) - _FLOOR, 0))
        e = np.exp(np.negative(size, out=size), out=size)
        return data.weigh(e / np.square(1 + e))

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.data, self.w)

    @cached_property
    def centred(self) -> Floats:
        """The regressors less their w-weighted projection on the effects."""
        return self.projection.residuals(self.data.x)

    def scores(self) -> Floats:
        return self.v * self.centred

    def slope_bias(self) -> Floats:
        """The information times the first-order bias of the slopes, with its sign reversed."""
        weighted = self.w * self.centred
        total = weighted @ (self.tilt * self.effect_variance) / 2
        return total + weighted @ self.feedback if self.dependence.lags else total

    @cached_property
    def effect_variance(self) -> Floats:
        """On each row, the variance of its unit's effect plus that of its period's."""
        data, totals = self.data, self.projection
        variance = data.spread(self.effect_variance_factor / totals.unit_totals)
        if data.period is None:
            return variance
        by_period = 1 / totals.period_totals
        if self.dependence.sampling_weights:
            by_period *= np.bincount(data.period, data.weigh(self.w)) * by_period
        return variance + by_period[data.period]

    @cached_property
    def effect_variance_factor(self) -> Floats:
        """By unit, relative to 1 / W: 1 unless the weights count something other than its rows."""
        data = self.data
        if data.weights is None:
            return np.ones(data.lengths.size)
        count_units = self.dependence.unit is not None and np.array_equal(
            data.weights, data.spread(data.weights[data.starts[:-1]])
        )
        if not (count_units or self.dependence.sampling_weights):
            return np.ones(data.lengths.size)
        return data.sum(data.weights * self.w) / self.projection.unit_totals

    @cached_property
    def feedback(self) -> Floats:
        """On each row, the weight of the bias from past errors: sum_l T/(T-l) v_(t-l) / W."""
        data, lags = self.data, self.dependence.lags
        time = np.arange(data.y.size) if self.dependence.time is None else self.dependence.time
        length, total = data.spread(data.lengths), np.zeros(data.y.size)
        for back in range(1, lags + 1):
            # With gaps, the row `back` places up is `back` or more periods earlier.
            lag = time[back:] - time[:-back]
            now = np.flatnonzero((data.unit[back:] == data.unit[:-back]) & (lag <= lags))
            lag, now = lag[now], now + back
            total[now] += length[now] / np.maximum(length[now] - lag, 1) * self.v[now - back]
        return total / data.spread(self.projection.unit_totals)
