"""The passes over a fit's rows that its diagnostics make, which must cost far less than the fit.

On a million rows a new array costs more than a pass, so these make few.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numba import uint64

from tailbinary.core.arrays import Booleans, Floats, Integers, frozen
from tailbinary.core.jit import kernel

LEADS = 4  # periods ahead in which feedback is looked for


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that may only read its arrays, but for those that it is given by keyword."""
    compiled = kernel(function)

    @wraps(function)
    def call(*arrays: np.ndarray, **others: Any) -> Any:
        return compiled(*map(frozen, arrays), **others)

    return call


@_compiled
def moments(level: Integers, v: Floats, w: Floats) -> Floats:
    """For each level, the sums of w, w^2, v w and v^2."""
    sums = np.zeros((level.max() + 1, 4))
    at, a, b, c, d = level[0], 0.0, 0.0, 0.0, 0.0
    for t in range(level.size + 1):
        if t == level.size or level[t] != at:  # a unit's rows are a run, summed in registers
            row = uint64(at)
            sums[row, 0] += a
            sums[row, 1] += b
            sums[row, 2] += c
            sums[row, 3] += d
            if t == level.size:
                break
            at, a, b, c, d = level[t], 0.0, 0.0, 0.0, 0.0
        a, b, c, d = a + w[t], b + w[t] * w[t], c + v[t] * w[t], d + v[t] * v[t]
    return sums.T


@_compiled
def subtract(level: Integers, amounts: Floats, values: Floats) -> None:
    for t in range(values.size):
        values[t] -= amounts[uint64(level[t])]


@_compiled
def power_sums(cell: Integers, u: Floats) -> Floats:
    """For each cell, the sums of u, u^2, u^4 and u^6."""
    sums = np.zeros((cell.max() + 1, 4))
    for t in range(u.size):
        row, square = uint64(cell[t]), u[t] * u[t]
        sums[row, 0] += u[t]
        sums[row, 1] += square
        sums[row, 2] += square * square
        sums[row, 3] += square * square * square
    return sums.T


@_compiled
def lag_products(
    v: Floats, w: Floats, unit: Integers, period: Integers, coupling: Floats
) -> Floats:
    """v times that of the period before, less what the unit's effect makes it; or 0 without one."""
    products = np.zeros(v.size)
    for t in range(1, v.size):
        follows = (unit[t] == unit[t - 1]) & (period[t] == period[t - 1] + 1)
        products[t] = follows * (v[t] * v[t - 1] + coupling[uint64(unit[t])] * w[t] * w[t - 1])
    return products


@_compiled
def bridges(unit: Integers, v: Floats, w: Floats, total: Floats, coupling: Floats) -> float:
    """The squares of each unit's running sums of v, over what independent errors make them."""
    found, expected, v_sum, w_sum = 0.0, 1e-300, 0.0, 0.0
    for t in range(v.size):
        if t and unit[t] != unit[t - 1]:
            v_sum, w_sum = 0.0, 0.0
        i, v_sum, w_sum = uint64(unit[t]), v_sum + v[t], w_sum + w[t]
        found += v_sum * v_sum
        expected += coupling[i] * w_sum * (total[i] - w_sum)
    return found / expected


@_compiled
def unforetold(now: Floats, lead: Floats) -> int:
    """Leave the residuals of `lead` on `now` and a constant, and 0 for NaN. Count the others."""
    count, lead_sum, now_sum, product, square = 0, 0.0, 0.0, 0.0, 0.0
    for t in range(lead.size):
        known = lead[t] == lead[t]
        a, b = (lead[t], now[t] - now[0]) if known else (0.0, 0.0)
        count, lead_sum, now_sum = count + known, lead_sum + a, now_sum + b
        product, square = product + a * b, square + b * b
    spread = square - now_sum * now_sum / count
    slope = (product - lead_sum * now_sum / count) / spread if spread > 1e-12 * square else 0.0
    constant = (lead_sum - slope * now_sum) / count
    for t in range(lead.size):
        lead[t] = lead[t] - constant - slope * (now[t] - now[0]) if lead[t] == lead[t] else 0.0
    return count


@_compiled
def partial_out(x: Floats, slopes: Floats, values: Floats) -> None:
    for j in range(slopes.size):
        for t in range(values.size):
            values[t] -= slopes[j] * x[j, t]


@_compiled
def next_values(
    rows: Integers, unit: Integers, period: Integers, x: Floats, is_known: Booleans, scale: float
) -> Floats:
    """The mean of x / (|x| + scale) over the `LEADS` periods after each of `rows`, or NaN.

    `rows` are positions in the other arrays, in order of unit and time.
    """
    total, count = np.zeros(rows.size), np.zeros(rows.size, np.int8)
    for j in range(rows.size):
        t = uint64(rows[j])
        for below in range(t + uint64(1), min(t + uint64(LEADS + 1), uint64(x.size))):
            is_next = unit[below] == unit[t] and 0 < period[below] - period[t] <= LEADS
            if is_next and is_known[below] and x[below] == x[below]:
                total[j] += x[below] / (abs(x[below]) + scale)
                count[j] += 1
    if np.count_nonzero(count) < 0.45 * rows.size:  # the input is in another order, so search it
        total[:], count[:] = 0.0, 0
        own, starts = np.empty(rows.size, np.int64), np.zeros(unit.max() + 2, np.int64)
        for j in range(rows.size):
            own[j] = period[rows[j]]
            starts[unit[rows[j]] + 1] += 1
        starts = np.cumsum(starts)
        for row in range(x.size):
            if is_known[row] and x[row] == x[row]:
                low, high = starts[unit[row]], starts[unit[row] + 1]
                j = low + np.searchsorted(own[low:high], period[row] - LEADS)
                while j < high and own[j] < period[row]:
                    total[j] += x[row] / (abs(x[row]) + scale)
                    count[j] += 1
                    j += 1
    total /= count
    return total
