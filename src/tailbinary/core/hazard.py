"""The law of X beyond a cutoff, by the hazard of its excess e = log(X / cutoff).

In a Pareto tail the hazard is the tail index, z'theta, and its likelihood is equation (12). A tail
that is Pareto only in the limit gains a term that fades, z'beta exp(-rho e). With rho at Hill's
index, that is a second-order parameter of -1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailbinary.core import newton
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.diagnose import collinearity
from tailbinary.core.newton import Point
from tailbinary.errors import ConvergenceError


@dataclass(frozen=True)
class Law:
    params: Floats  # theta, and then any beta
    rho: float | None = None

    def holds(self, z: Floats) -> Booleans:
        """Where the hazard is positive, from the cutoff to the limit."""
        blocks = self.params.reshape(-1, len(z)) @ z
        return (blocks[0] > 0) & (blocks.sum(axis=0) > 0)

    def log_density(self, z: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """Of the excess, with its gradient in the parameters."""
        terms, integrals = self.terms(z, excess)
        hazard = self.params @ terms
        return np.log(hazard) - self.params @ integrals, terms / hazard - integrals

    def slope(self, z: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """The derivative of the log density in the excess, with its gradient."""
        terms = self.terms(z, excess)[0]
        fading = np.zeros_like(terms)
        fading[len(z) :] = -(self.rho or 0) * terms[len(z) :] * (excess >= 0)
        hazard, change = self.params @ terms, self.params @ fading
        return change / hazard - hazard, fading / hazard - terms * (change / hazard**2 + 1)

    def terms(self, z: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """What the parameters multiply in the hazard, and in its integral.

        Below the cutoff, the hazard stays as it is there.
        """
        if self.rho is None:
            return z, z * excess
        fade = np.exp(-self.rho * np.maximum(excess, 0))
        integral = (1 - fade) / self.rho + np.minimum(excess, 0)
        return np.vstack([z, z * fade]), np.vstack([z * excess, z * integral])


def fit(
    start: Law, z: Floats, excess: Floats, weights: Floats, names: Sequence[str], held: int = 0
) -> tuple[Law, Floats]:
    """The maximum over all but the first `held` parameters, and the information of them all.

    The log of the hazard in the likelihood is a barrier, so it stays positive on every row.
    """
    terms, integrals = start.terms(z, excess)
    exposure = integrals @ weights

    def derivatives(params: Floats) -> Point:
        if (hazard := params @ terms).min() <= 0:
            return Point(params, -np.inf, 0 * params, np.eye(params.size))
        ratios = terms / hazard
        loglik = float(weights @ np.log(hazard) - params @ exposure)
        return Point(params, loglik, ratios @ weights - exposure, (ratios * weights) @ ratios.T)

    def evaluate(free: Floats, _: Point | None = None) -> Point:
        point = derivatives(np.concatenate([start.params[:held], free]))
        return Point(free, point.loglik, point.score[held:], point.information[held:, held:])

    solution = newton.maximize(evaluate, evaluate(start.params[held:]))
    if not solution.converged:
        raise collinearity(z, names) or ConvergenceError(
            "the tail index regression did not converge: use fewer covariates, or more tail rows"
        )
    params = np.concatenate([start.params[:held], solution.point.params])
    return replace(start, params=params), derivatives(params).information
