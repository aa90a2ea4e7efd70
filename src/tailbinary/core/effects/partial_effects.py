"""Average partial effects of the fixed-effects Logit, with their bias and influence."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tailbinary.core.arrays import Floats
from tailbinary.core.effects.fitted import Fitted
from tailbinary.core.newton import invert


@dataclass(frozen=True)
class RowEffects:
    """A partial effect D on each row, with its derivatives."""

    value: Floats
    by_effect: Floats  # D1, in any one effect
    by_effect_twice: Floats  # D2
    by_params: Floats  # (k, n)


@dataclass(frozen=True)
class Total:
    """A sum of partial effects, by the rows of the fit. The other rows' estimates are all zero.

    The bias is that of the sum over every row, the share lost with those others included. So a mean
    must divide by the number of all rows.
    """

    plug_in: Floats
    bias: Floats  # zero for an uncorrected fit
    loading: Floats  # a row's influence is this times its residual
    jacobian: Floats  # in the slopes, with the effects following them


@dataclass(frozen=True)
class Move:
    """How the (k, n) regressors change with a variable: a derivative, or a step from `start`."""

    change: Floats
    start: Floats | None = None

    def effects(self, params: Floats, index: Floats, x: Floats) -> RowEffects:
        """On rows whose regressors are `x`, and whose log-odds are `index`."""
        slope = params @ self.change
        if self.start is None:
            _, w, z, u = _logistic(index)
            return RowEffects(w * slope, z * slope, u * slope, z * slope * x + w * self.change)
        before = index + params @ (self.start - x)
        (p0, w0, z0, _), (p1, w1, z1, _) = _logistic(before), _logistic(before + slope)
        return RowEffects(p1 - p0, w1 - w0, z1 - z0, (w1 - w0) * self.start + w1 * self.change)


def total(fit: Fitted, effects: RowEffects) -> Total:
    rows, weigh = fit.rows, fit.rows.weigh
    first = weigh(effects.by_effect)
    psi = fit.projection.fitted(first[None])[0]
    bias = np.zeros(psi.size)
    if fit.corrected:
        second = weigh(effects.by_effect_twice) - psi * fit.variances * fit.tilt
        bias = second * fit.effect_variance / 2 + (first - psi * fit.variances) * fit.feedback
    jacobian = (weigh(effects.by_params) - first * (rows.x - fit.centred)).sum(axis=1)
    loading = jacobian @ invert(fit.information) @ fit.centred + psi
    return Total(weigh(effects.value), bias, loading, jacobian)


def _logistic(index: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The logistic function and its first three derivatives."""
    p = expit(index)
    w = p * expit(-index)
    return p, w, w * (1 - 2 * p), w * (1 - 6 * w)
