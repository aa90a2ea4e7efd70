"""Partial effects in units whose own effect cannot be estimated, since they have so few rows.

Their effects are shrunk toward a normal distribution, whose mean is linear in the unit's mean
log-odds and in the log of its number of rows. A row's partial effect is its posterior mean.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.shrinkage import UnitRows

MOST_ROWS = 10  # past this, the bias correction leaves about 1% of a unit's partial effects


@dataclass(frozen=True)
class Averaged:
    """By row, and without the units' weights."""

    variance: Floats  # the mean of p(1 - p), which times `slope` is the row's partial effect
    influence: Floats  # on the sum of the partial effects, through the fitted distribution
    by_index: Floats  # the derivative of that sum in the row's `index`


def averaged(y: Floats, index: Floats, slope: Floats, starts: Integers, counts: Floats) -> Averaged:
    """`index` is the log-odds less the unit's effect, and `slope` its derivative in X.

    Unit i has the rows from `starts[i]` up to `starts[i + 1]`, and stands for `counts[i]` units.
    """
    lengths = np.diff(starts)
    unit = np.repeat(np.arange(lengths.size), lengths)

    def by_unit(values: Floats) -> Floats:
        return np.add.reduceat(values, starts[:-1], axis=-1)

    basis = _basis(np.array([np.ones(lengths.size), by_unit(index) / lengths, np.log(lengths)]))
    rows = UnitRows(y, index, unit, np.ones(y.size))
    centre, spread = rows.best_law(basis, counts)
    nodes, mass, _, gap = rows.integrate(centre, spread)
    p = expit(index + (centre + spread * nodes)[:, unit])
    v, w = y - p, p * (1 - p)

    # At each node, an effect is linear in the distribution's parameters, with these coefficients.
    terms = np.stack(np.broadcast_arrays(*basis[:, None], nodes))
    scores = (terms * gap * mass).sum(axis=1)
    bend = np.tensordot(terms * ((by_unit(w) - gap**2) * mass * counts), terms, ([1, 2], [1, 2]))
    information = bend + (scores * counts) @ scores.T  # Louis's identity

    def deviations(values: Floats) -> Floats:
        """From their posterior mean, times the posterior mass."""
        return (values - (values * mass).sum(axis=0)) * mass

    # A posterior mean moves with its own derivative, and by its covariance with the score.
    change, total = w * (1 - 2 * p) * slope, deviations(by_unit(w * slope))
    gradient = (terms * (by_unit(change) * mass + total * gap)).sum(axis=1) @ counts
    pull = np.tensordot(np.linalg.lstsq(information, gradient)[0], terms, 1)
    by_index = (change - w * pull[:, unit]) * mass[:, unit]
    by_index += v * (total + deviations(pull * gap))[:, unit]
    parts = w * mass[:, unit], v * (pull * mass)[:, unit], by_index
    return Averaged(*(part.sum(axis=0) for part in parts))


def _basis(traits: Floats) -> Floats:
    """Uncorrelated combinations with a mean square of one, less any that the others repeat."""
    _, sizes, directions = np.linalg.svd(traits, full_matrices=False)
    return directions[sizes > 1e-8 * sizes[0]] * np.sqrt(traits.shape[1])
