import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from scipy.special import expit, log_expit, logit

from tailbinary.core import shrinkage


def panel(n_units, n_rows, seed, spread=1.5):
    rng = np.random.default_rng(seed)
    unit, trait = np.arange(n_units).repeat(n_rows), rng.normal(size=n_units)
    effect = -1 + 0.5 * trait + rng.normal(0, spread, n_units)
    x = rng.normal(1, 1, unit.size)
    y = 1.0 * (rng.random(unit.size) < expit(x + effect[unit]))
    return y, x, unit, np.array([np.ones(n_units), trait]), effect


def fit(y, x, unit, traits, slope=1.0):
    ones = np.ones(y.size)
    return shrinkage.fit(y, slope * x, unit, x[None], traits[:, unit], ones, ones)


def test_it_maximises_the_likelihood_summed_on_a_fine_grid():
    y, x, unit, traits, _ = panel(60, 4, 0)
    grid = np.linspace(-8, 8, 401)

    def joint(params):
        effects = (params[:2] @ traits)[:, None] + params[2] * grid
        rows = log_expit((2 * y - 1)[:, None] * (x[:, None] + effects[unit]))
        return effects, np.exp(rows.reshape(60, 4, -1).sum(axis=1)) * stats.norm.pdf(grid)

    best = optimize.minimize(lambda params: -np.log(joint(params)[1].sum(1)).sum(), [0, 0, 1]).x
    found = fit(y, x, unit, traits)
    assert_allclose([*found.prior, found.spread], best, atol=1e-3)
    effects, density = joint(best)
    means = (effects * density).sum(axis=1) / density.sum(axis=1)
    assert_allclose(found.at(np.arange(60), traits).mean, means, atol=2e-3)


def test_its_intervals_cover_and_a_new_unit_gets_the_prior():
    y, x, unit, traits, effect = panel(2000, 5, 1)
    found = fit(y, x, unit, traits)
    own, new = found.at(np.arange(2000), traits), found.at(np.array([5000]), np.ones((2, 1)))
    assert np.mean(np.abs(own.mean - effect) < 1.96 * own.variance**0.5) == pytest.approx(
        0.95, abs=0.015
    )
    assert_allclose([new.mean[0], new.variance[0] ** 0.5], [-0.5, 1.5], atol=0.15)


def test_an_effect_moves_with_the_slope_as_its_gradient_says():
    y, x, unit, traits, _ = panel(300, 10, 2, spread=0.7)
    here, there = (fit(y, x, unit, traits, b).at(np.arange(300), traits) for b in (1.0, 1.05))
    error = (there.mean - here.mean) / 0.05 - here.by_slopes[0]
    # The gradient holds the spread fixed, whose own change stretches the units' deviations.
    deviation = fit(y, x, unit, traits).deviations[:-1]
    assert np.abs(error - deviation * (deviation @ error) / (deviation @ deviation)).mean() < 0.05


@pytest.mark.parametrize(("log_odds", "sd"), [(-6.0, 2.0), (0.7, 1.0), (3.0, 0.0)])
def test_the_mean_probability_and_its_slope(log_odds, sd):
    def exact(at):
        return logit(integrate.quad(lambda u: expit(at + sd * u) * stats.norm.pdf(u), -12, 12)[0])

    level, slope = shrinkage.averaged(np.array([log_odds]), np.array([sd**2]))
    assert level[0] == pytest.approx(exact(log_odds), abs=1e-3)
    assert slope[0] == pytest.approx((exact(log_odds + 1e-4) - exact(log_odds)) / 1e-4, abs=1e-3)
