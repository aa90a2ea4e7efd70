"""A Logit that picks its own shrinkage and memory, by forecasting within its sample."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from scipy.special import expit, log_expit

from tailbinary.core import logit
from tailbinary.core.arrays import Booleans, Floats, Integers, starts_of
from tailbinary.core.newton import Point, invert
from tailbinary.core.variance import Sampling
from tailbinary.errors import ConvergenceError

HALF_LIVES = (np.inf, 16.0, 8.0, 4.0, 2.0)  # of a row's weight, in periods
PENALTIES = (10.0, 100.0, 1e3, 1e5)  # on standardised regressors
VALIDATION_PERIODS = 8  # or more, up to half of all, until they hold VALIDATION_ROWS
VALIDATION_ROWS = 200
MIN_VALIDATION_ROWS = 30  # with fewer, nothing is tuned
ROWS_PER_REGRESSOR = 25  # that a half-life must leave, counting rows by their weights
_START_ROWS, _START_SHARE = 50_000, 16  # from so many rows, start from a fit to one in so many
_WEAK = 0.01  # the penalty on the other regressors, which only keeps a separated fit finite


@dataclass(frozen=True)
class Fit:
    """The rows are in order of period, and standardised; `original` undoes that for parameters."""

    y: Floats
    x: Floats
    weights: Floats
    sampling: Sampling
    original: Floats
    point: Point
    half_life: float
    penalty: float
    validation_rows: int

    @property
    def params(self) -> Floats:
        return self.original @ self.point.params

    def influence(self, leading: int) -> Floats:
        """Of each row, on the first parameters."""
        return self.original[:leading] @ invert(self.point.information) @ self._scores

    @cached_property
    def covariance(self) -> Floats:
        inner = self.sampling.sandwich(self.point.information, self._scores)
        return self.original @ inner @ self.original.T

    @cached_property
    def _scores(self) -> Floats:
        return self.weights * (self.y - expit(self.point.params @ self.x)) * self.x

    @cached_property
    def loglik(self) -> float:
        return float(log_expit((2 * self.y - 1) * (self.point.params @ self.x)).sum())


def fit(y: Floats, x: Floats, period: Integers, shrunk: Booleans, sampling: Sampling | None) -> Fit:
    """x's last row is the intercept. `shrunk` marks the regressors that get the tuned penalty."""
    order = np.argsort(period.astype(np.min_scalar_type(period.max())), kind="stable")
    y, x, period = y[order], x.take(order, axis=1), period[order]
    centre = x.mean(axis=1)
    x -= centre[:, None]
    scale = np.sqrt(np.einsum("jt,jt->j", x, x) / y.size)
    # A regressor that never varies here is switched off.
    inverse = 1 / np.where(scale > 1e-9 * (1 + np.abs(centre)), scale, np.inf)
    x *= inverse[:, None]
    x[-1], inverse[-1] = 1.0, 1.0
    original = np.diag(inverse)
    original[-1, :-1] = -(centre * inverse)[:-1]

    def solve(half_life: float, penalty: float, start: Floats | None) -> tuple[Point, Floats]:
        weights = np.exp2((period - period[-1]) / half_life)
        solution = logit.solve(y, x, weights, ridge=np.where(shrunk, penalty, _WEAK), start=start)
        if not solution.converged:
            raise ConvergenceError(
                "the forecaster did not converge: use fewer signals, or more rows"
            )
        return solution.point, weights

    pilot, _ = solve(HALF_LIVES[0], PENALTIES[0], _start(y, x, shrunk))
    half_life, penalty, held_out = _choose(y, x, period, shrunk, pilot.params)
    point, weights = solve(half_life, penalty, pilot.params)
    sampling = (sampling or Sampling()).take(order)
    return Fit(y, x, weights, sampling, original, point, half_life, penalty, held_out)


def _start(y: Floats, x: Floats, shrunk: Booleans) -> Floats | None:
    """The pilot's fit to a share of many rows."""
    if y.size < _START_ROWS:
        return None
    ridge = np.where(shrunk, PENALTIES[0], _WEAK) / _START_SHARE
    solution = logit.solve(y[::_START_SHARE], x[:, ::_START_SHARE], ridge=ridge)
    return solution.point.params if solution.converged else None


def _choose(
    y: Floats, x: Floats, period: Integers, shrunk: Booleans, pilot: Floats
) -> tuple[float, float, int]:
    """The pair that best forecasts each of the last periods from those before it; and their rows.

    Each candidate fit is one Newton step from the pilot, so it needs only each period's score and
    information, and no further pass over the rows.
    """
    starts = starts_of(period)
    times = period[starts[:-1]]
    enough = int(np.searchsorted(starts, y.size - VALIDATION_ROWS, side="right")) - 1
    first = max(min(times.size - VALIDATION_PERIODS, enough), times.size // 2, 1)
    if (validation_rows := int(y.size - starts[first])) < MIN_VALIDATION_ROWS:
        return HALF_LIVES[0], PENALTIES[0], validation_rows
    remembered = {h: np.exp2((times - times[-1]) / h) @ np.diff(starts) for h in HALF_LIVES}
    least = min(ROWS_PER_REGRESSOR * len(x), y.size)
    blocks = [(y[a:b], np.ascontiguousarray(x[:, a:b])) for a, b in pairwise(starts)]
    derivatives = [logit.derivatives(*block, np.ones(block[0].size), pilot) for block in blocks]
    scores, information = (np.array([d[part] for d in derivatives]) for part in (1, 2))
    candidates = list(product([h for h in HALF_LIVES if remembered[h] >= least], PENALTIES))
    half_lives, penalties = np.transpose(candidates)[..., None]
    ridge, totals = np.where(shrunk, penalties, _WEAK), np.zeros(len(candidates))
    for held_out in range(first, len(blocks)):
        weights = np.exp2((times[:held_out] - times[held_out - 1]) / half_lives)
        curvature = np.tensordot(weights, information[:held_out], 1)
        curvature += ridge[..., None] * np.eye(pilot.size)
        score = weights @ scores[:held_out] - ridge * pilot
        fits = pilot + np.linalg.solve(curvature, score[..., None])[..., 0]
        outcomes, regressors = blocks[held_out]
        margins = (2 * outcomes - 1) * (fits @ regressors)
        totals += (np.minimum(margins, 0) - np.log1p(np.exp(-np.abs(margins)))).sum(axis=1)
    return *candidates[int(totals.argmax())], validation_rows
