"""The average partial effect as R's bife 0.7.3 reports it, which the paper's appears to be."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from liuwang.as_in_r import bounded_link

Floats = NDArray[np.float64]


def estimate(log_odds: ArrayLike, unit: ArrayLike, coefficient: float, n_rows: int) -> float:
    """The effect of one unit of a regressor, such as log X, with the other regressors held fixed.

    `log_odds` and `unit` are the switchers' rows in a bias-corrected fit, and `n_rows` counts the
    rows of the other units too. bife averages over all `n_rows`, but divides the bias term of
    Fernandez-Val (2009) by the switchers' rows alone.
    """
    codes, (_, w, z) = _codes(unit), _logistic(log_odds)
    totals = np.bincount(codes, w)
    psi = (np.bincount(codes, z) / totals)[codes]
    bias = (np.bincount(codes, w * (1 - 6 * w) - psi * z) / totals).sum() / 2
    return float(coefficient * (w.sum() / n_rows - bias / codes.size))


def std_error(
    y: ArrayLike,
    regressors: ArrayLike,
    log_odds: ArrayLike,
    unit: ArrayLike,
    coefficient: float,
    n_rows: int,
) -> float:
    """Of `estimate`, by the delta method. `regressors` is (rows, k), with the one varied first."""
    codes, (p, w, z) = _codes(unit), _logistic(log_odds)
    totals = np.bincount(codes, w)

    def unit_mean(weighted: Floats) -> Floats:
        return (np.bincount(codes, weighted) / totals)[codes]

    columns = np.asarray(regressors, float).reshape(codes.size, -1).T
    centred = np.array([column - unit_mean(w * column) for column in columns])
    gradient = coefficient * centred @ z
    gradient[0] += w.sum()
    by_slopes = np.linalg.solve((w * centred) @ centred.T, gradient) @ centred
    influence = (np.asarray(y, float) - p) * (by_slopes + coefficient * unit_mean(z))
    return float(np.linalg.norm(influence) / n_rows)


def _codes(unit: ArrayLike) -> NDArray[np.intp]:
    return np.unique(np.asarray(unit), return_inverse=True)[1]


def _logistic(log_odds: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The probability and its first two derivatives."""
    index = np.asarray(log_odds, float)
    p, w = bounded_link.probability(index), bounded_link.weight(index)
    return p, w, w * (1 - 2 * p)
