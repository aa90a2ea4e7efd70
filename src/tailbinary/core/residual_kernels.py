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
    """x / (|x| + scale) in the period after each of `rows`, which are by unit and time; or NaN."""
    found, n_below = np.full(rows.size, np.nan), 0
    for j in range(rows.size):
        t, below = uint64(rows[j]), uint64(min(rows[j] + 1, x.size - 1))
        if unit[below] == unit[t] and period[below] == period[t] + 1 and is_known[below]:
            found[j], n_below = x[below], n_below + 1
    if n_below < 0.45 * rows.size:  # the input is not by unit and time, so all of it is searched
        wanted, starts = np.empty(rows.size, np.int64), np.zeros(unit.max() + 2, np.int64)
        for j in range(rows.size):
            wanted[j] = period[rows[j]] + 1
            starts[unit[rows[j]] + 1] += 1
        starts = np.cumsum(starts)
        for t in range(x.size):
            if is_known[t]:
                low, high = starts[unit[t]], starts[unit[t] + 1]
                j = low + np.searchsorted(wanted[low:high], period[t])
                if j < high and wanted[j] == period[t]:
                    found[j] = x[t]
    for j in range(rows.size):
        found[j] /= abs(found[j]) + scale
    return found
