"""The one solver: Newton's method with a line search, for any concave log-likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from tailbinary.core.arrays import Floats, Integers

MAX_ITERATIONS = 200
TOLERANCE = 1e-8  # on the score, in standard deviations
NOISE_TOLERANCE = 1e-4  # the same, once rounding error keeps the score from falling further
SINGULAR = 1e-12  # the least eigenvalue of the information, scaled to a unit diagonal


@dataclass(frozen=True)
class Point:
    """A log-likelihood and its derivatives at `params`."""

    params: Floats
    loglik: float
    score: Floats
    information: Floats


P = TypeVar("P", bound=Point)


@dataclass(frozen=True)
class Solution(Generic[P]):
    point: P
    converged: bool


def maximize(evaluate: Callable[[Floats, P], P], start: P) -> Solution[P]:
    """Climb from `start`. `evaluate` also gets the last accepted point, to warm-start from.

    A flat log-likelihood proves nothing: one huge regressor value flattens it far from the
    maximum, and so does separation. So the score must vanish, and the step must too.
    """
    point, previous = start, np.inf
    if not _usable(point):
        return Solution(point, converged=False)
    resolution = 1 / np.sqrt(point.information.diagonal())
    for _ in range(MAX_ITERATIONS):
        step, least_eigenvalue = _newton_step(point)
        distance = float(abs(step.dot(point.score))) ** 0.5
        settled = distance < TOLERANCE or previous / 2 < distance < NOISE_TOLERANCE
        if settled and (np.abs(step) <= 1e-6 * (np.abs(point.params) + resolution)).all():
            return Solution(point, converged=least_eigenvalue > SINGULAR)
        better = _line_search(evaluate, point, step) if distance > 1e-30 else None
        if better is None:
            break
        point, previous = better, distance
    return Solution(point, converged=False)


def invert(information: Floats) -> Floats:
    """The inverse, taken at a unit diagonal so that the regressors' scales do not matter."""
    scale = np.sqrt(information.diagonal())
    scales = scale * scale[:, None]
    return np.linalg.inv(information / scales) / scales


def sandwich(information: Floats, scores: Floats, cluster: Integers) -> Floats:
    """The covariance from (k, n) scores summed within G clusters, times G / (G - 1)."""
    totals = np.array([np.bincount(cluster, weights=score) for score in scores])
    groups = np.count_nonzero(np.bincount(cluster))
    influence = invert(information) @ totals
    return influence @ influence.T * groups / (groups - 1)


def _usable(point: Point) -> bool:
    entries = point.information.ravel().tolist()  # for a small matrix, quicker than NumPy
    return math.isfinite(point.loglik + sum(entries)) and min(entries[:: point.params.size + 1]) > 0


def _newton_step(point: Point) -> tuple[Floats, float]:
    if point.params.size == 1:
        return point.score / point.information[0], 1.0
    if point.params.size == 2:
        return _step_in_two(point)
    scale = np.sqrt(point.information.diagonal())
    values, vectors = np.linalg.eigh(point.information / scale / scale[:, None])
    rotated = (point.score / scale) @ vectors / np.maximum(values, SINGULAR / 100)
    return vectors @ rotated / scale, values[0]


def _step_in_two(point: Point) -> tuple[Floats, float]:
    """At a unit diagonal the eigenvalues are 1 + r and 1 - r, along (1, 1) and (1, -1)."""
    (first, _), (between, second) = point.information.tolist()
    a, b, (u, v) = math.sqrt(first), math.sqrt(second), point.score.tolist()
    r = between / a / b
    along = (u / a + v / b) / (2 * max(1 + r, SINGULAR / 100))
    across = (u / a - v / b) / (2 * max(1 - r, SINGULAR / 100))
    return np.array([(along + across) / a, (along - across) / b]), 1 - abs(r)


def _line_search(evaluate: Callable[[Floats, P], P], origin: P, step: Floats) -> P | None:
    """Shorten a step that overshoots; lengthen one that an outlier's curvature cut short."""
    floor = origin.loglik - 1e-11 * (1 + abs(origin.loglik))
    size = 1.0
    while not (
        _usable(best := evaluate(origin.params + size * step, origin)) and best.loglik >= floor
    ):
        size /= 2 if size > 0.1 else 16
        if size < 1e-300:
            return None
    # Lengthen while Newton's method would go on for most of the way already come.
    while 1 <= size < 1e12 and step.dot(best.score) > 0.75 * size * step.dot(best.information).dot(
        step
    ):
        size *= 4
        longer = evaluate(origin.params + size * step, best)
        if not (_usable(longer) and longer.loglik > best.loglik):
            break
        best = longer
    return best
