"""The cluster jackknife of a Logit, without fitting it again.

Leaving a cluster out moves the estimates by about one Newton step (MacKinnon, Nielsen and Webb,
arXiv 2406.00650). That step is the cluster's usual influence, with each residual replaced by the
one that the fit without the cluster would leave. So whatever has an influence has a jackknife.
"""

from collections.abc import Callable

import numpy as np

from tailbinary.core.arrays import Floats, Integers, crossed, is_nested, parents
from tailbinary.core.residuals import Residuals
from tailbinary.core.variance import Covariance, Sampling, clustered

_NOTHING = 1e-9  # a share of the information that is rounding error


def covariance(
    fit: Residuals, sampling: Sampling, influence: Callable[[Floats, Integers], Floats]
) -> Covariance:
    """As `Sampling.combined`. `influence` takes the rows' residuals and their clusters."""

    def by_cluster(cluster: Integers) -> Floats:
        count = np.count_nonzero(np.bincount(cluster))
        steps = influence(residuals(fit, cluster), cluster)
        return clustered(steps, cluster) * (1 - 1 / count) ** 2  # (G - 1) / G in all

    return sampling.combined(by_cluster)


def residuals(fit: Residuals, cluster: Integers) -> Floats:
    """Each row's v under the fit that leaves out its cluster, to first order.

    `fit.x` must be net of the effects. Effects that lie within clusters leave with them. Those that
    span clusters move, each set as if it were the only one, which is exact if it is.
    """
    w, size = fit.w, int(cluster.max()) + 1
    x = _whitened(fit.x, w)
    v = fit.v - w * (x @ fit.v @ x)  # a bias-corrected fit is not at the maximum
    pull, held = _sums(cluster, x * v, size), _products(cluster, x * w, x, size)
    spanning, nested = [], []
    for level in fit.sets:
        if is_nested(level, cluster):
            nested.append(level)
            continue
        cell = crossed(cluster, level)
        owner, whole = parents(cell, cluster), np.bincount(level, w)[parents(cell, level)]
        rest = whole - np.bincount(cell, w)
        inverse = 1 / np.where(rest > _NOTHING * whole, rest, np.inf)
        moment, gap = _sums(cell, x * w, owner.size), np.bincount(cell, v)
        pull += _sums(owner, moment * gap * inverse, size)
        held += _products(owner, moment * inverse, moment, size)
        spanning.append((cell, owner, inverse, moment, gap))
    step = _steps(held, pull)
    shift = (x * step.take(cluster, axis=1)).sum(axis=0)
    for cell, owner, inverse, moment, gap in spanning:
        shift += (inverse * (gap + (moment * step.take(owner, axis=1)).sum(axis=0))).take(cell)
    Residuals(v, w, x, tuple(nested)).sweep(shift)
    return v + w * shift


def _whitened(x: Floats, w: Floats) -> Floats:
    """Combinations of the regressors whose information is the identity."""
    x = x / np.sqrt(x**2 @ w)[:, None]
    values, vectors = np.linalg.eigh((x * w) @ x.T)
    return (vectors / np.sqrt(np.maximum(values, 1e-15))).T @ x


def _steps(held: Floats, pull: Floats) -> Floats:
    """Solve (I - held) step = pull for each cluster. What only it identifies stays where it is."""
    shares, vectors = np.linalg.eigh(held)
    along = np.einsum("gjm,jg->gm", vectors, pull)
    return np.einsum(
        "gjm,gm->jg", vectors, along / np.where(shares < 1 - _NOTHING, 1 - shares, np.inf)
    )


def _sums(codes: Integers, values: Floats, size: int) -> Floats:
    return np.array([np.bincount(codes, row, size) for row in values])


def _products(codes: Integers, left: Floats, right: Floats, size: int) -> Floats:
    """For each code, the (k, k) sum of outer products."""
    return np.array([_sums(codes, row * right, size) for row in left]).transpose(2, 0, 1)
