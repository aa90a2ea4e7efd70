import numpy as np
import pytest
from scipy.special import expit

from tailbinary.core import short_units


def draw(units, seed=0):
    """One to four rows a unit. The effects go with the number of rows."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 5, units)
    index = rng.exponential(0.5, lengths.sum())
    p = expit(index + np.repeat(rng.normal(np.log(lengths) / 2 - 1.5, 1.2), lengths))
    y = (rng.random(p.size) < p).astype(float)
    return y, index, np.exp(-index), np.append(0, lengths.cumsum()), p


def total(y, index, slope, starts, weights):
    found = short_units.averaged(y, index, slope, starts, weights)
    return (found.variance * slope) @ np.repeat(weights, np.diff(starts))


def test_the_posterior_recovers_the_partial_effects_of_single_rows_too():
    y, index, slope, starts, p = draw(8000)
    found = short_units.averaged(y, index, slope, starts, np.ones(8000))
    alone = starts[:-1][np.diff(starts) == 1]
    assert found.variance.mean() == pytest.approx((p * (1 - p)).mean(), rel=0.03)
    assert found.variance[alone].mean() == pytest.approx((p * (1 - p))[alone].mean(), rel=0.05)


def test_the_derivatives_match_finite_differences():
    y, index, slope, starts, _ = draw(400)
    weights = np.ones(400)
    found = short_units.averaged(y, index, slope, starts, weights)
    base, unit = total(y, index, slope, starts, weights), np.diff(starts).argmax()
    rows = slice(starts[unit], starts[unit + 1])

    heavier = total(y, index, slope, starts, weights + 1e-2 * (np.arange(400) == unit))
    direct = (found.variance * slope + found.influence)[rows].sum()
    assert (heavier - base) / 1e-2 == pytest.approx(direct, rel=0.02)

    step = np.zeros(y.size)
    step[rows.start : rows.start + 2] = 1, -1  # which leaves the unit's mean as it is
    up, down = (total(y, index + size * step, slope, starts, weights) for size in (0.02, -0.02))
    assert (up - down) / 0.04 == pytest.approx(found.by_index @ step, rel=0.02)
