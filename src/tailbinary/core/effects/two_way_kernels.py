"""One fused pass of the Logit with unit effects, period effects and row weights."""

import math

import numpy as np
from numba import uint64

from tailbinary.core import vecmath
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.effects.unit_rows import buffer, difference, fill
from tailbinary.core.jit import kernel

_SATURATED = 1e-6  # a unit's mean of p(1-p) below which y - p has lost too many digits


@kernel
def sweep(
    y: Floats,
    x: Floats,
    weights: Floats,
    starts: Integers,
    period: Integers,
    runs: Integers,
    params: Floats,
    effects: Floats,
    scaled: Floats,
    projected: Floats,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Derivatives in the slopes and then the period effects, net of the unit effects.

    An empty `weights` or `period` means that there are none. Let w be a row's weight times p(1-p),
    and W its unit's sum. This moves each of `effects` to within about 0.5 of its optimum, and fills
    `scaled` with w / sqrt(W). It returns the log-likelihood; the score; the slopes' rows of the
    information; each period's sum of w; the bias sum; and for each unit the step left in its
    effect, W, and the w-weighted means of the regressors.

    The bias sum is of w(1-2p) xt (1/W + 1/W_t) / 2, where xt is a regressor net of both effects.
    It is taken only if `projected` gives each regressor's projection on the period effects, and
    holds only without weights.
    """
    k, units, longest = x.shape[0], starts.size - 1, 0
    for i in range(units):
        longest = max(longest, starts[i + 1] - starts[i])
    index, count, scratch = buffer(longest), buffer(longest), buffer(longest)
    residual, weight = buffer(longest), buffer(longest)
    count[:] = 1.0
    loglik, score, information = 0.0, np.zeros(params.size), np.zeros((k, params.size))
    period_effects, period_scores, by_period = params[k:], score[k:], np.zeros((k, params.size - k))
    period_totals, none = np.zeros(params.size - k), uint64(0)
    bias, period_bias = np.zeros(k), np.zeros(projected.shape)
    steps, totals, means = np.empty(units), np.empty(units), np.empty((k, units))

    for i in range(units):
        first, n = uint64(starts[i]), uint64(starts[i + 1] - starts[i])
        # Where a unit's periods follow each other, the loops over them vectorise.
        slope, run, in_run = params[0], uint64(max(runs[i], 0)), n if runs[i] >= 0 else none
        apart = n if period.size and runs[i] < 0 else none
        for t in range(n):
            index[t] = slope * x[0, first + t]
        for t in range(in_run):
            index[t] += period_effects[run + t]
        for t in range(apart):
            index[t] += period_effects[period[first + t]]
        for t in range(n if weights.size else none):
            count[t] = weights[first + t]
        for j in range(1, k):
            slope = params[j]
            for t in range(n):
                index[t] += slope * x[j, first + t]

        effect, attempts = effects[i], 0
        while True:
            if weights.size:
                fit, gap, total, size = _fill_weighted(
                    y, first, n, count, index, effect, residual, weight
                )
            else:
                fit, gap, total, _ = fill(y, first, n, index, effect, residual, weight, scratch)
                size = float(n)
            step = gap / total if attempts >= 0 else 0.0
            if attempts < 0 or (total > _SATURATED * size and abs(step) < 0.5):
                break
            attempts += 1
            if total > _SATURATED * size and attempts < 8:
                effect += step if abs(step) < 1 else math.copysign(1 + math.log(abs(step)), step)
            else:
                effect, attempts = _bisect(y[first : first + n], count, index), -1
        loglik += fit + gap * step / 2
        effects[i], steps[i], totals[i] = effect, step, total

        for j in range(k):
            mean = 0.0
            for t in range(n):
                mean += weight[t] * x[j, first + t]
            means[j, i] = mean = mean / total
            slope, curvature = 0.0, 0.0
            for t in range(n):
                centred = difference(x[j, first + t], mean)
                slope += residual[t] * centred
                curvature += weight[t] * centred * centred
                scratch[t] = weight[t] * centred
            score[j] += slope
            information[j, j] += curvature
            for m in range(j):
                other, curvature = means[m, i], 0.0
                for t in range(n):
                    curvature += scratch[t] * difference(x[m, first + t], other)
                information[j, m] += curvature
                information[m, j] = information[j, m]
            for t in range(in_run):
                by_period[j, run + t] += scratch[t]
            for t in range(apart):
                by_period[j, period[first + t]] += scratch[t]
            if projected.size:
                shift, third = 0.0, 0.0
                for t in range(n):
                    index[t] = projected[j, uint64(period[first + t])]
                for t in range(n):
                    shift += weight[t] * index[t]
                for t in range(n):
                    net = scratch[t] - weight[t] * (index[t] - shift / total)
                    scratch[t] = net * (0.5 - y[first + t] + residual[t])
                    third += scratch[t]
                for t in range(n):
                    period_bias[j, uint64(period[first + t])] += scratch[t]
                bias[j] += third / total

        root = 1 / math.sqrt(total)
        for t in range(in_run):
            period_scores[run + t] += residual[t] - weight[t] * step
            period_totals[run + t] += weight[t]
        for t in range(apart):
            period_scores[period[first + t]] += residual[t] - weight[t] * step
            period_totals[period[first + t]] += weight[t]
        for t in range(in_run + apart):
            scaled[first + t] = weight[t] * root

    for t in range(params.size - k):
        for j in range(k):
            information[j, k + t] = by_period[j, t]
        for j in range(len(projected)):
            bias[j] += period_bias[j, t] / period_totals[t]
    return loglik, score, information, period_totals, bias, steps, totals, means


@kernel
def run_starts(starts: Integers, period: Integers) -> Integers:
    """Each unit's first period if its periods follow each other, and else -1."""
    runs = np.full(starts.size - 1, -1)
    for i in range(runs.size if period.size else 0):
        first, breaks = uint64(starts[i]), 0
        for t in range(uint64(starts[i + 1] - starts[i])):
            breaks += period[first + t] != period[first] + np.int64(t)
        runs[i] = -1 if breaks else period[first]
    return runs


@kernel
def _fill_weighted(
    y: Floats,
    first: int,
    n: int,
    count: Floats,
    index: Floats,
    effect: float,
    residual: Floats,
    weight: Floats,
) -> tuple[float, float, float, float]:
    """Fill one unit's buffers; return its log-likelihood, and sums of y - p, w and `count`."""
    loglik, gap, total, size = 0.0, 0.0, 0.0, 0.0
    for t in range(n):
        eta = index[t] + effect
        e = vecmath.decay(eta)
        larger = 1.0 / (1.0 + e)
        miss = y[first + t] - (1.0 if eta > 0 else 0.0)
        loglik += count[t] * (miss * eta - vecmath.log(1.0 + e))
        residual[t] = v = count[t] * (miss + (e if eta > 0 else -e) * larger)
        weight[t] = w = count[t] * e * larger * larger
        gap, total, size = gap + v, total + w, size + count[t]
    return loglik, gap, total, size


@kernel
def _bisect(y: Floats, count: Floats, index: Floats) -> float:
    """The effect at which y - p sums to zero, however saturated the probabilities are.

    The sum is that of whole misses and of small remainders. Where the misses cancel, the
    remainders are compared relative to the largest, so that none underflows.
    """
    low, high, size = np.inf, -np.inf, 0.0
    for t in range(y.size):
        low, high, size = min(low, -index[t] - 50), max(high, 50 - index[t]), size + count[t]
    while high - low > 1e-14 * (1 + abs(low) + abs(high)):
        effect, nearest, misses, remainders = (low + high) / 2, np.inf, 0.0, 0.0
        for t in range(y.size):
            nearest = min(nearest, abs(index[t] + effect))
        for t in range(y.size):
            eta = index[t] + effect
            misses += count[t] * (y[t] - (1.0 if eta > 0 else 0.0))
            relative = math.exp(nearest - abs(eta)) / (1.0 + math.exp(-abs(eta)))
            remainders += count[t] * (relative if eta > 0 else -relative)
        if abs(misses) > 1e-12 * size:
            remainders = misses + remainders * math.exp(-nearest)
        low, high = (effect, high) if remainders > 0 else (low, effect)
    return (low + high) / 2
