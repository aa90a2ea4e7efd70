"""One fused pass of the fixed-effects Logit over rows sorted by unit.

Rows are indexed by unsigned integers: a signed index might be negative, and the check for that
keeps a loop from vectorising.
"""

import math

import numpy as np
from numba import uint64

from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.effects.unit_rows import buffer, difference, fill
from tailbinary.core.jit import kernel

_SATURATED = 1e-6  # a unit's sum of p(1-p) below which y - p has lost too many digits


@kernel
def sweep(
    y: Floats, x: Floats, starts: Integers, chosen: Integers, params: Floats, effects: Floats
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Derivatives in the slopes over the `chosen` units, with their effects concentrated out.

    First moves each of `effects`, in place, to within about 0.5 of its optimum. With
    w = p(1-p), W a unit's sum of w and xt the regressors less their w-weighted unit means, returns:
    the log-likelihood; the score; the information; the bias sum, of w(1-2p) xt / 2W; and for each
    unit the step left in its effect, W, and the means.
    """
    k, units = params.size, chosen.size
    longest = 0
    for i in chosen:
        longest = max(longest, starts[i + 1] - starts[i])
    index, residual = buffer(longest), buffer(longest)
    weight, skew = buffer(longest), buffer(longest)
    loglik, score, information, bias = 0.0, np.zeros(k), np.zeros((k, k)), np.zeros(k)
    steps, totals, means = np.empty(units), np.empty(units), np.empty((k, units))

    for i, unit in enumerate(chosen):
        first, n = uint64(starts[unit]), uint64(starts[unit + 1] - starts[unit])
        slope = params[0]
        for t in range(n):
            index[t] = slope * x[0, first + t]
        for j in range(1, k):
            slope = params[j]
            for t in range(n):
                index[t] += slope * x[j, first + t]

        effect, solved, attempts = effects[i], False, 0
        while True:
            fit, gap, total, bend = fill(y, first, n, index, effect, residual, weight, skew)
            step = 0.0 if solved else gap / total
            if abs(step) < 1.0 and total > _SATURATED:
                step /= 1.0 + 0.5 * step * bend / total  # Halley's method
            if solved or (total > _SATURATED and abs(step) < 0.5):
                break
            attempts += 1
            if total > _SATURATED and attempts < 6:
                effect += step if abs(step) < 1 else math.copysign(1 + math.log(abs(step)), step)
            else:
                effect, solved = _solve_effect(y[first : first + n], index[:n]), True
        loglik += fit
        effects[i], steps[i], totals[i] = effect, step, total

        scale = _rescale(index[:n], effect, weight, skew) if total < 1e-200 else total
        for j in range(k):
            mean = 0.0
            for t in range(n):
                mean += weight[t] * x[j, first + t]
            mean /= scale
            means[j, i] = mean
            slope, curvature, third = 0.0, 0.0, 0.0
            for t in range(n):
                centred = difference(x[j, first + t], mean)
                slope += residual[t] * centred
                curvature += weight[t] * centred * centred
                third += skew[t] * centred
            score[j] += slope
            information[j, j] += curvature * (total / scale)
            bias[j] += 0.5 * third / scale
            for m in range(j):
                other, curvature = means[m, i], 0.0
                for t in range(n):
                    centred = difference(x[j, first + t], mean)
                    curvature += weight[t] * centred * difference(x[m, first + t], other)
                information[j, m] += curvature * (total / scale)
                information[m, j] = information[j, m]
    return loglik, score, information, bias, steps, totals, means


@kernel
def _rescale(index: Floats, effect: float, weight: Floats, skew: Floats) -> float:
    """Where all of a unit's weights underflow, refill them relative to the largest; their sum."""
    nearest, total = np.inf, 0.0
    for value in index:
        nearest = min(nearest, abs(value + effect))
    for t in range(index.size):
        weight[t] = math.exp(nearest - abs(index[t] + effect))
        skew[t] = -math.copysign(weight[t], index[t] + effect)
        total += weight[t]
    return total


@kernel
def _solve_effect(y: Floats, index: Floats) -> float:
    """Solve sum(p) = sum(y) in log space, however saturated the probabilities are.

    Split the rows so that as many are high as have y = 1. The equation is then: the high rows'
    sum of 1 - p equals the low rows' sum of p. Its logarithm falls steadily in the effect.
    """
    ordered = np.sort(index)
    split = index.size - int(y.sum())
    middle = (ordered[split - 1] + ordered[split]) / 2
    half_gap = (ordered[split] - ordered[split - 1]) / 2
    shift, low, high = 0.0, -50.0, 50.0
    for _ in range(100):
        # Each term is multiplied by e^half_gap, so the largest cannot underflow.
        above, below, above_slope, below_slope = 0.0, 0.0, 0.0, 0.0
        for t in range(index.size):
            if t >= split:
                margin = difference(ordered[t], ordered[split]) + shift
            else:
                margin = difference(ordered[split - 1], ordered[t]) - shift
            rest = 1.0 / (1.0 + math.exp(-margin - half_gap))
            term = math.exp(-margin) * rest
            if t >= split:
                above, above_slope = above + term, above_slope + term * rest
            else:
                below, below_slope = below + term, below_slope + term * rest
        step = math.log(above / below) / (above_slope / above + below_slope / below)
        if abs(step) < 1e-13:
            break
        low, high = (shift, high) if step > 0 else (low, shift)
        shift = shift + step if low < shift + step < high else (low + high) / 2
    return shift - middle
