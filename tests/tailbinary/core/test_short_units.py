import numpy as np
import pytest
from scipy.special import expit

from tailbinary.core import short_units
from tailbinary.core.effects.partial_effects import Move


def draw(units):
    """One to four rows a unit, and a slope of 1. The effects go with the number of rows."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(1, 5, units)
    x = rng.exponential(0.5, (1, lengths.sum()))
    p = expit(x[0] + np.repeat(rng.normal(np.log(lengths) / 2 - 1.5, 1.2), lengths))
    return x, (rng.random(p.size) < p).astype(float), np.append(0, lengths.cumsum()), p


def total(x, y, starts, counts, slope=1.0):
    move, params = Move(np.exp(-x)), np.array([slope])
    return short_units.totals([move], params, x, y, params @ x, starts, counts)[0]


def test_the_posterior_recovers_the_partial_effects_of_single_rows_too():
    x, y, starts, p = draw(8000)
    found, truth = total(x, y, starts, np.ones(8000)).value, p * (1 - p) * np.exp(-x[0])
    alone = starts[:-1][np.diff(starts) == 1]
    assert found.mean() == pytest.approx(truth.mean(), rel=0.03)
    assert found[alone].mean() == pytest.approx(truth[alone].mean(), rel=0.05)


def test_the_derivatives_match_finite_differences():
    (x, y, starts, _), counts = draw(400), np.ones(400)
    found, unit = total(x, y, starts, counts), np.diff(starts).argmax()

    up, down = (
        total(x, y, starts, counts + step * (np.arange(400) == unit)).value.sum()
        for step in (0.05, -0.05)
    )
    direct = (found.value + found.influence)[starts[unit] : starts[unit + 1]].sum()
    assert (up - down) / 0.1 == pytest.approx(direct, rel=0.005)

    up, down = (total(x, y, starts, counts, slope).value.sum() for slope in (1.01, 0.99))
    assert (up - down) / 0.02 == pytest.approx(found.jacobian[0], rel=0.005)
