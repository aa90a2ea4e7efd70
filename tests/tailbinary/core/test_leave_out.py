import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from tailbinary.core import leave_out
from tailbinary.core.residuals import Residuals

UNIT, PERIOD = np.indices((60, 12)).reshape(2, -1)
CLUSTER = np.searchsorted([18, 30, 38, 44, 50, 55], UNIT, side="right")
INDUSTRY = UNIT % 4 * 12 + PERIOD


def weighted_fit(y, x, w):
    return np.linalg.lstsq((x * np.sqrt(w)).T, (y * np.sqrt(w)).T)[0]


@pytest.mark.parametrize(
    ("sets", "tolerance"),
    [
        ((), 1e-8),
        ((UNIT,), 1e-8),
        ((PERIOD,), 1e-8),
        ((UNIT, PERIOD), 0.02),
        ((UNIT, INDUSTRY), 0.1),
    ],
)
def test_each_step_is_that_of_least_squares_on_dummies_without_the_cluster(sets, tolerance):
    """A Newton step is a weighted regression of v / w, here with a column for every effect."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, UNIT.size)) + rng.normal(size=(2, 7, 12))[:, CLUSTER, PERIOD]
    p = expit(x[0] / 2)
    w, working = p * (1 - p), ((rng.random(p.size) < p) - p) / (p * (1 - p))
    dummies = np.vstack([x[:0], *(level == np.unique(level)[:, None] for level in sets)])
    every = np.vstack([x, dummies])
    working -= weighted_fit(working, every, w) @ every
    centred = x - weighted_fit(x, dummies, w).T @ dummies if sets else x

    left_out = leave_out.residuals(Residuals(w * working, w, centred, sets), CLUSTER)

    influence = np.linalg.solve((centred * w) @ centred.T, centred * left_out)
    ours = np.array([influence[:, g == CLUSTER].sum(axis=1) for g in range(7)])
    refits = np.array([-weighted_fit(working, every, w * (g != CLUSTER))[:2] for g in range(7)])
    assert_allclose(ours, refits, atol=tolerance * np.abs(refits).max())


def test_a_regressor_of_one_cluster_leaves_the_others_steps_finite():
    rng = np.random.default_rng(0)
    x = np.array([rng.normal(size=UNIT.size), CLUSTER == 0])
    fit = Residuals(rng.normal(size=UNIT.size), np.ones(UNIT.size), x)
    assert np.abs(leave_out.residuals(fit, CLUSTER) - fit.v).max() < 1
