"""Average partial effects of the fixed-effects Logit, with their bias and influence."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tailbinary.core.arrays import Floats
from tailbinary.core.fixed_effects import Fit
from tailbinary.core.newton import invert


@dataclass(frozen=True)
class RowEffects:
    """A partial effect D on each row, with its derivatives."""

    value: Floats
    by_effect: Floats  # D1, in the unit effect
    by_effect_twice: Floats  # D2
    by_params: Floats  # (k, n)


@dataclass(frozen=True)
class Average:
    plug_in: float
    bias: float  # zero for an uncorrected fit
    influence: Floats  # on each row; the variance is its sum of squares


def continuous(fit: Fit, gradient: Floats) -> RowEffects:
    """Of a variable in which the regressors have the (k, n) derivative `gradient`."""
    _, w, z, u = _logistic(fit.index())
    slope = fit.point.params @ gradient
    return RowEffects(w * slope, z * slope, u * slope, z * slope * fit.data.x + w * gradient)


def binary(fit: Fit, column: int) -> RowEffects:
    """Of moving one regressor from 0 to 1."""
    x, slope = fit.data.x, fit.point.params[column]
    at_zero = fit.index() - slope * x[column]
    (p0, w0, z0, _), (p1, w1, z1, _) = _logistic(at_zero), _logistic(at_zero + slope)
    by_params = (w1 - w0) * x
    by_params[column] = w1
    return RowEffects(p1 - p0, w1 - w0, z1 - z0, by_params)


def average(fit: Fit, effects: RowEffects) -> Average:
    """The mean over the switchers' rows; their number also divides the bias."""
    data, totals, n = fit.data, fit.point.weight_totals, fit.data.y.size
    p, w, z, _ = _logistic(fit.index())
    psi = data.spread(data.sum(effects.by_effect) / totals)
    bias = 0.0
    if fit.corrected:
        curvature = (data.sum(effects.by_effect_twice - psi * z) / totals).sum() / 2
        bias = float(curvature + fit.feedback(effects.by_effect - psi * w)) / n
    centred = fit.centred()
    jacobian = (effects.by_params - effects.by_effect * (data.x - centred)).mean(axis=1)
    influence = (data.y - p) * (jacobian @ invert(fit.point.information) @ centred + psi / n)
    return Average(float(np.mean(effects.value)), bias, influence)


def _logistic(index: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The logistic function and its first three derivatives."""
    p = expit(index)
    w = p * expit(-index)
    return p, w, w * (1 - 2 * p), w * (1 - 6 * w)
