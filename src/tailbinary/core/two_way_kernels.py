"""One fused pass of the Logit with unit effects, period effects and row weights."""

import math

import numpy as np
from numba import uint64

from tailbinary.core import vecmath
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.fe_kernels import _buffer as buffer
from tailbinary.core.jit import inlined, kernel

Span = tuple[int, int]  # a unit's first row, and its number of rows

_SATURATED = 1e-6  # a unit's mean of p(1-p) below which y - p has lost too many digits


@kernel
def sweep(
    y: Floats,
    x: Floats,
    weights: Floats,
    starts: Integers,
    period: Integers,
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
    # Each period's information with each slope, then its score, then its sum of w.
    by_period, period_effects = np.zeros((k + 2, params.size - k)), params[k:].reshape(1, -1)
    bias, period_bias = np.zeros(k), np.zeros(projected.shape)
    steps, totals, means = np.empty(units), np.empty(units), np.empty((k, units))

    for i in range(units):
        first, n = uint64(starts[i]), uint64(starts[i + 1] - starts[i])
        own = (first, n if period.size else uint64(0))
        run = _run_start(period, own)
        for t in range(n):
            index[t] = 0.0
        _gather(index, period_effects, 0, period, own, run)
        for t in range(n if weights.size else uint64(0)):
            count[t] = weights[first + t]
        for j in range(k):
            slope = params[j]
            for t in range(n):
                index[t] += slope * x[j, first + t]

        effect, attempts = effects[i], 0
        while True:
            fit, gap, total, size = _rows(y, first, n, count, index, effect, residual, weight)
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
            slope = 0.0
            for t in range(n):
                centred = _less(x[j, first + t], mean)
                slope += residual[t] * centred
                scratch[t] = weight[t] * centred
            score[j] += slope
            for m in range(j + 1):
                other, curvature = means[m, i], 0.0
                for t in range(n):
                    curvature += scratch[t] * _less(x[m, first + t], other)
                information[j, m] += curvature
                information[m, j] = information[j, m]
            _scatter(by_period, j, scratch, period, own, run)
            if projected.size:
                index[:n], shift, third = 0.0, 0.0, 0.0
                _gather(index, projected, j, period, own, run)
                for t in range(n):
                    shift += weight[t] * index[t] / total
                for t in range(n):
                    half_tilt = 0.5 - y[first + t] + residual[t]
                    scratch[t] = (scratch[t] - weight[t] * (index[t] - shift)) * half_tilt
                    third += scratch[t]
                bias[j] += third / total
                _scatter(period_bias, j, scratch, period, own, run)

        root = 1 / math.sqrt(total)
        for t in range(own[1]):
            scratch[t] = residual[t] - weight[t] * step
        for t in range(own[1]):
            scaled[first + t] = weight[t] * root
        _scatter(by_period, k, scratch, period, own, run)
        _scatter(by_period, k + 1, weight, period, own, run)
    for t in range(params.size - k):
        score[k + t] = by_period[k, t]
        for j in range(k):
            information[j, k + t] = by_period[j, t]
        for j in range(len(projected)):
            bias[j] += period_bias[j, t] / by_period[k + 1, t]
    return loglik, score, information, by_period[k + 1], bias, steps, totals, means


@inlined
def _run_start(period: Integers, own: Span) -> int:
    """The first period, if they follow each other, which lets loops over them vectorise; or -1."""
    first, n = own
    if not n:
        return -1
    breaks, start = 0, period[first]
    for t in range(n):
        breaks += period[first + t] != start + np.int64(t)
    return -1 if breaks else start


@inlined
def _gather(rows: Floats, table: Floats, j: int, period: Integers, own: Span, run: int) -> None:
    first, n = own
    if run >= 0:
        for t in range(n):
            rows[t] += table[j, uint64(run) + t]
    else:
        for t in range(n):
            rows[t] += table[j, uint64(period[first + t])]


@inlined
def _scatter(table: Floats, j: int, rows: Floats, period: Integers, own: Span, run: int) -> None:
    first, n = own
    if run >= 0:
        for t in range(n):
            table[j, uint64(run) + t] += rows[t]
    else:
        for t in range(n):
            table[j, uint64(period[first + t])] += rows[t]


@inlined
def _less(value: float, mean: float) -> float:
    """A subtraction that the compiler may not multiply out, which would cancel digits."""
    return value - mean


@kernel
def _rows(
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
