"""How much banks really differ, which the spread of their estimated effects overstates."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import optimize, sparse
from scipy.special import expit, logit, logsumexp

from tailbinary.errors import ConvergenceError

_NODES, _WEIGHTS = hermegauss(25)


def effects_variance(y: np.ndarray, offset: np.ndarray, unit: np.ndarray) -> float:
    """The variance of normal unit effects, by marginal likelihood, given the rest of the log-odds.

    An effect that is estimated from five rows is mostly noise. Integrating the effects out leaves
    that noise behind, and keeps the units whose outcome never changes.
    """
    code = np.unique(unit, return_inverse=True)[1]
    by_unit = sparse.csr_array((np.ones(code.size), (code, np.arange(code.size))))
    sign = (2 * y - 1)[:, None]

    def loss(params: np.ndarray) -> tuple[float, np.ndarray]:
        mean, sd = params
        fitted = expit(sign * (offset[:, None] + mean + sd * _NODES))
        joint = by_unit @ np.log(fitted) + np.log(_WEIGHTS)
        marginal = logsumexp(joint, axis=1, keepdims=True)
        score = (np.exp(joint - marginal) * (by_unit @ (sign * (1 - fitted)))).mean(axis=0)
        return -marginal.mean(), -np.array([score.sum(), score @ _NODES])

    found = optimize.minimize(loss, [logit(y.mean()) - offset.mean(), 1.0], jac=True)
    if not found.success:
        raise ConvergenceError("the variance of the unit effects was not found")
    return float(found.x[1] ** 2)
