"""Pareto tails: their index, their start, and the odds between two of them."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tailbinary.core import newton, vecmath
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.diagnose import collinearity
from tailbinary.core.jit import kernel
from tailbinary.core.newton import Point
from tailbinary.errors import ArgumentError, ConvergenceError, TooFewRowsError

IndexMethod = Literal["hill", "rank_half"]

MIN_TAIL_ROWS = 10
_ALL_CANDIDATES = 20_000  # distinct values up to which every one is tried as the cutoff
_GRID = 400


def quantile(values: Floats, share: float) -> float:
    """NumPy's default quantile, by one selection instead of its several."""
    position = share * (values.size - 1)
    below = int(position)
    arranged = np.partition(values, below)
    lower = arranged[below]
    upper = arranged[below + 1 :].min() if position > below else lower
    return float(lower + (position - below) * (upper - lower))


def index(tail: Floats, cutoff: float, method: IndexMethod) -> tuple[float, float]:
    """The tail index of the values at or above `cutoff`, and its standard error."""
    if method not in ("hill", "rank_half"):
        raise ArgumentError(f"method is {method!r}: use 'hill' or 'rank_half'")
    if tail.size < 2 or tail.min() == tail.max():
        raise TooFewRowsError(
            f"the {tail.size:,} values in the tail hold fewer than two distinct ones: "
            "use a less extreme cutoff"
        )
    excess = np.log(tail / cutoff)
    if method == "hill":
        alpha = 1 / excess.mean()
        return float(alpha), float(alpha / np.sqrt(tail.size))
    # Gabaix and Ibragimov (2011): minus the OLS slope of log(rank - 1/2) on log X.
    centred = np.sort(excess) - excess.mean()
    alpha = -centred @ np.log(np.arange(tail.size, 0, -1) - 0.5) / (centred @ centred)
    return float(alpha), float(alpha * np.sqrt(2 / tail.size))


def index_regression(excess: Floats, z: Floats, names: Sequence[str]) -> Point:
    """Equation (12): alpha = z'theta, for `excess` = log(X / cutoff). z's first row is ones.

    The log of alpha in the likelihood is a barrier, so alpha stays positive on every tail row.
    """

    def evaluate(theta: Floats, _: Point | None = None) -> Point:
        alpha = theta @ z
        if alpha.min() <= 0:
            return Point(theta, -np.inf, np.zeros_like(theta), np.eye(theta.size))
        loglik = np.log(alpha).sum() - alpha @ excess
        return Point(theta, loglik, z @ (1 / alpha - excess), (z / alpha) @ (z / alpha).T)

    start = np.zeros(len(z))
    start[0] = 1 / excess.mean()
    solution = newton.maximize(evaluate, evaluate(start))
    if not solution.converged:
        raise collinearity(z, names) or ConvergenceError(
            "the tail index regression did not converge: use fewer covariates, or more tail rows"
        )
    return solution.point


def log_density(alpha: Floats | float, cutoff: float, x: Floats) -> Floats:
    """log(x f(x)) of a Pareto tail. Add the log of its share, and two of these give the odds."""
    return np.log(alpha) - alpha * np.log(x / cutoff)


def ks_cutoff(values: Floats) -> float:
    """The cutoff whose Hill fit is nearest the tail in Kolmogorov-Smirnov distance.

    As in Clauset, Shalizi and Newman (2009). Past 20,000 distinct values the search is on a grid
    that is geometric in the tail's size, then on a finer grid around the best point.
    """
    ordered = np.sort(values[values > 0])
    firsts = np.flatnonzero(np.diff(ordered, prepend=0.0))
    candidates = firsts[:-1][firsts[:-1] <= ordered.size - MIN_TAIL_ROWS]
    if not candidates.size:
        raise TooFewRowsError(
            f"choosing a cutoff needs {MIN_TAIL_ROWS} values beyond zero, not all equal, and "
            f"there are {ordered.size}: check which tail is extreme"
        )
    logs = np.log(ordered)
    sums_above = np.cumsum(logs[::-1])[::-1]

    def best(among: Integers) -> int:
        alphas = 1 / (sums_above[among] / (logs.size - among) - logs[among])
        return int(
            _nearest(logs[firsts], firsts, logs.size, np.searchsorted(firsts, among), alphas)
        )

    if candidates.size > _ALL_CANDIDATES:
        sizes = np.geomspace(1, candidates.size, _GRID).astype(np.int64)
        grid = np.unique(candidates.size - sizes)
        coarse = best(candidates[grid])
        around = grid[max(coarse - 1, 0)], grid[min(coarse + 1, grid.size - 1)]
        fine = np.linspace(*around, _GRID // 2).astype(np.int64)
        candidates = candidates[np.union1d(fine, grid[coarse])]
    return float(ordered[candidates[best(candidates)]])


@kernel
def _nearest(logs: Floats, below: Integers, n: int, starts: Integers, alphas: Floats) -> int:
    """Which start has the least distance; `below` counts the values under each distinct one."""
    winner, least = 0, np.inf
    for candidate in range(starts.size - 1, -1, -1):
        start, alpha, distance = starts[candidate], alphas[candidate], 0.0
        size = n - below[start]
        for j in range(start, logs.size):
            fitted = vecmath.decay(alpha * (logs[j] - logs[start]))
            distance = max(distance, abs((n - below[j]) / size - fitted))
            if distance > least:
                break
        if distance <= least:
            winner, least = candidate, distance
    return winner
