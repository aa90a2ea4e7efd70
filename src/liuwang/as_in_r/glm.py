"""The Logit on one regressor that R's `glm` returns at its defaults, converged or not.

Where the sample is separated or nearly so, and X is heavy-tailed, 25 iterations leave the slope far
from its limit. That accounts for some of the paper's figures for the Logit on the tail.
"""

import math

import numpy as np

from liuwang.as_in_r.bounded_link import BOUND, EPSILON
from tailbinary.core.arrays import Floats
from tailbinary.core.jit import kernel

ITERATIONS, TOLERANCE = 25, 1e-8


@kernel
def fit(y: Floats, x: Floats) -> tuple[float, float, bool]:
    """The intercept and the slope, by reweighted least squares; whether the deviance settled."""
    weights, working = np.empty(y.size), np.empty(y.size)
    intercept, slope, before = np.nan, np.nan, np.inf
    for iteration in range(ITERATIONS + 1):
        deviance, total, x_mean, working_mean = 0.0, 0.0, 0.0, 0.0
        for t in range(y.size):
            index = intercept + slope * x[t] if iteration else (2 * y[t] - 1) * math.log(3)
            inside = abs(index) <= BOUND
            odds = math.exp(index) if inside else (1 / EPSILON if index > 0 else EPSILON)
            p, rise = odds / (1 + odds), odds / (1 + odds) ** 2 if inside else EPSILON
            deviance -= 2 * math.log(p if y[t] else 1 - p)
            weights[t], working[t] = rise**2 / (p * (1 - p)), index + (y[t] - p) / rise
            total += weights[t]
            x_mean += weights[t] * x[t]
            working_mean += weights[t] * working[t]
        settled = abs(deviance - before) < TOLERANCE * (0.1 + deviance)
        if settled or iteration == ITERATIONS:
            break
        x_mean, working_mean, products, squares = x_mean / total, working_mean / total, 0.0, 0.0
        for t in range(y.size):
            products += weights[t] * (x[t] - x_mean) * (working[t] - working_mean)
            squares += weights[t] * (x[t] - x_mean) ** 2
        slope, before = products / squares, deviance
        intercept = working_mean - slope * x_mean
    return intercept, slope, settled
