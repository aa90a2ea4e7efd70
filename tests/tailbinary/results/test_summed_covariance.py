"""Whatever rests on the stand-in for a two-way covariance says so."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailbinary as tb

BOTH = {"cluster": ["a", "b"]}
WORDS = "sum of the two one-way covariances"


def board(checkered):
    """On a checkerboard the cells' errors cancel in each a and b, so the variance is negative."""
    rng = np.random.default_rng(0)
    unit, t = np.indices((1152, 12)).reshape(2, -1)
    a, b, x = unit % 24, unit // 24 % 24, 1 + rng.pareto(2, unit.size)
    sign = (-1) ** (a + b) if checkered else rng.normal(size=(2, 24))[[[0], [1]], [a, b]].sum(0)
    y = rng.logistic(size=x.size) < np.log(x) + sign * (2 * np.log(x) - 1)
    return pd.DataFrame({"y": y, "x": x, "id": unit, "t": t, "a": a, "b": b})


@pytest.fixture(scope="module", params=[True, False])
def case(request):
    return board(request.param), request.param


def says_so(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as seen:
        found = call(*arguments, **options)
    assert all(one.filename == __file__ for one in seen)
    return found, any(WORDS in str(one.message) for one in seen)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (tb.tail_logit, {}),
        (tb.tail_logit, {"vcov": "jackknife"}),
        (tb.tail_panel, {"unit": "id"}),
        (tb.tail_conditional, {"unit": "id"}),
        (tb.tail_kernel, {"unit": "id", "time": "t", "covariates": "t"}),
        (tb.tail_cross_section, {}),
    ],
)
def test_a_fit_warns_and_its_summary_names_the_formula(case, estimator, options):
    data, is_summed = case
    fit, warned = says_so(estimator, data, "y", "x", cutoff=1.05, **BOTH, **options)
    assert warned == is_summed
    assert ("sum of the one-way" in dict(fit.details)["Standard errors"]) == is_summed


def test_so_does_the_forecaster():
    options = {"unit": "id", "time": "t", "cutoff": 1.05}
    assert says_so(tb.tail_dynamic, board(True), "y", "x", **BOTH, **options)[1]


def test_the_stand_in_is_the_sum_that_it_is_said_to_be():
    data = board(True)
    fits = [says_so(tb.tail_logit, data, "y", "x", cluster=c)[0] for c in ("a", "b", ["a", "b"])]
    assert_allclose(fits[0].cov + fits[1].cov, fits[2].cov)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [(tb.tail_logit, {}), (tb.tail_panel, {"unit": "id"}), (tb.tail_cross_section, {})],
)
def test_an_average_partial_effect_has_its_own_warning(case, estimator, options):
    data, is_summed = case
    fit = says_so(estimator, data, "y", "x", cutoff=1.05, **BOTH, **options)[0]
    assert says_so(fit.average_partial_effect)[1] == is_summed
    assert ("covariance for 'Average" in " ".join(fit.to_dict()["notes"])) == is_summed


def test_so_have_a_local_fit_s_effects_and_a_forecast_test(case):
    data, is_summed = case
    assert says_so(tb.local_logit(data, "y", "x", **BOTH).effects, {"x": [1.1]})[1] == is_summed
    scores = data.y * (data.x > 2)
    assert says_so(tb.forecast_test, scores, 0 * scores, [data.a, data.b])[1] == is_summed
