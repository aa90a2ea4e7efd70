import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailbinary as tb
from liuwang.montecarlo import draws, experiment1, experiment2, experiment3, experiment4, moments

PANEL = {
    "seed": 0,
    "alpha_x": [1],
    "alpha_eps": [1],
    "n_units": 600,
    "n_periods": 50,
    "cutoff_quantile": 0.9,
}


@pytest.mark.parametrize("degrees", [0.25, 0.5, 1, 1.5, 2, 30])
def test_the_sampler_has_scipys_distribution(degrees):
    sample = draws.half_t(
        draws.stream(0, str(degrees), 1), np.full(2000, float(degrees)), 100
    ).ravel()
    assert stats.kstest(sample, lambda x: 2 * stats.t.cdf(x, degrees) - 1).pvalue > 0.001
    far_out = (sample > stats.t.ppf(0.9995, degrees)).sum()
    assert stats.binomtest(far_out, sample.size, 0.001).pvalue > 0.001


def test_the_sampler_s_kernel_matches_its_formula():
    u, v, degrees = np.random.default_rng(0).random((3, 5000)) + np.array([[0], [0], [0.25]])
    draws._polar(u, v, degrees, out := np.empty(5000))
    assert_allclose(
        out,
        np.sqrt(degrees * np.expm1(-2 / degrees * np.log1p(-u))) * np.sin(np.pi / 2 * v),
        rtol=1e-10,
    )


def test_streams_differ_by_seed_design_and_repetition_alone():
    keys = [(1, "a", 1), (2, "a", 1), (1, "b", 1), (1, "a", 2), (1, "a", 1)]
    firsts = [draws.stream(*key).random() for key in keys]
    assert len(set(firsts)) == 4
    assert firsts[0] == firsts[-1]


def test_experiment1_gives_what_the_public_estimators_give():
    settings = {
        "seed": 0,
        "alpha_x": [2],
        "alpha_eps": [0.5],
        "n_units": 5000,
        "cutoff_quantile": 0.975,
        "quantiles": [0.9, 0.95],
    }
    rows, [design] = experiment1.simulate(settings, [1]), experiment1.designs(settings)
    data = pd.DataFrame(np.transpose(design.draw(settings, 1)), columns=["y", "x"])
    fits = {
        "tail": tb.tail_cross_section(data, "y", "x", quantile=0.975, method="rank_half"),
        "logit_all": tb.level_logit(data, "y", "x"),
        "logit_tail_common": tb.level_logit(data, "y", "x", quantile=0.975),
        "local_logit": tb.local_logit(data, "y", "x"),
        "local_linear": tb.local_linear(data, "y", "x"),
    }
    for name, fit in fits.items():
        effects = fit.effects(pd.DataFrame({"x": design.points}), extrapolate=True)
        ours = rows.loc[rows.estimator == name, ["probability", "partial_effect", "delta"]]
        assert_allclose(ours, effects[["probability", "partial_effect", "elasticity"]], rtol=1e-6)


def test_the_true_probability_is_the_share_of_ones():
    design = experiment1.Design(1, 1.5, (0.9,))
    y, x = design.draw({"seed": 0, "n_units": 1_000_000}, 1)
    near = np.abs(x / design.points - 1) < 0.05
    assert y[near].mean() == pytest.approx(design.truth()["probability"].item(), abs=0.01)


def test_experiments_2_and_4_give_what_the_public_estimators_give():
    panel = experiment2.draw(PANEL, 1, 1, 1)
    tail = experiment2.tail_of(panel, 0.9)
    unit, t = np.indices(panel.x.shape).reshape(2, -1)
    data = pd.DataFrame({"y": panel.y.ravel(), "x": panel.x.ravel(), "unit": unit, "t": t})
    scored = tail.units[tail.scored]
    target = pd.DataFrame({"unit": scored, "t": 50, "x": panel.next_x[scored]})
    options = {"unit": "unit", "time": "t"}
    fits = {
        "tail": tb.tail_panel(data, "y", "x", **options),
        "logit_tail": tb.level_logit(data, "y", "x", quantile=0.9, **options),
        "logit_all": tb.level_logit(data, "y", "x", **options),
    }
    assert len(target) > 10
    for name, fit in fits.items():
        assert_allclose(
            experiment2.forecast(name, panel, tail)[1],
            fit.predict(target, log_odds=True),
            rtol=1e-8,
        )
    dynamic = tb.tail_dynamic(data, "y", "x", **options).predict(target, log_odds=True)
    assert_allclose(experiment4.forecast_dynamic(panel, tail), dynamic, rtol=1e-8)


def test_failed_fits_are_counted():
    settings = PANEL | {"cutoff_quantile": 0.99999}
    summary = experiment2.summarise(settings, experiment2.simulate(settings, [1, 2]))
    assert (summary.n_failed == 2).all()
    assert summary.value.isna().all()


def test_every_estimator_recovers_the_truth_in_its_design():
    summary = experiment3.summarise({}, experiment3.simulate({"seed": 0}, range(25)))
    assert summary.n_failed.sum() == 0
    assert (summary.bias.abs() < 4.5 * summary.bias_se).all()
    assert (summary.mean_std_error / summary.sd).between(0.5, 2).all()


def test_the_standard_errors_of_moments_are_those_of_a_normal_sample():
    values = pd.Series(np.r_[np.random.default_rng(0).normal(0, 2, 40_000), np.nan, np.inf])
    summary = moments.errors_about(values, 0.0)
    assert summary["n_undefined"] == 2
    assert [summary[key] for key in ("bias_se", "sd_se")] == pytest.approx(
        [0.01, 0.01 / 2**0.5], rel=0.03
    )
