"""The Logit link as R computes it, which the paper's programs appear to have used."""

import math

import numpy as np
from numpy.typing import NDArray

BOUND = 30.0  # past this index either way, R's probability jumps to within EPSILON of 0 or 1
EPSILON = 2.0**-52
BOUNDED_LOG_ODDS = -math.log(EPSILON)


def probability(index: NDArray[np.float64]) -> NDArray[np.float64]:
    odds = np.where(
        np.abs(index) > BOUND, EPSILON ** -np.sign(index), np.exp(np.clip(index, -BOUND, BOUND))
    )
    return odds / (1 + odds)


def weight(index: NDArray[np.float64]) -> NDArray[np.float64]:
    """The derivative of the probability, p(1-p)."""
    odds = np.exp(-np.abs(index))
    return np.where(np.abs(index) > BOUND, EPSILON, odds / (1 + odds) ** 2)


def log_odds(index: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of `probability`."""
    return np.where(np.abs(index) > BOUND, BOUNDED_LOG_ODDS * np.sign(index), index)
