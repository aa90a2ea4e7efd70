"""Natural calls whose answer would be wrong, unless the user is told."""

import warnings

import maketables
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import tailbinary as tb
from tailbinary import errors, plots

PANEL = {"unit": "id", "time": "t", "cutoff": 1.0}


@pytest.fixture(autouse=True)
def only_expected_warnings():
    with warnings.catch_warnings(action="error", category=errors.InferenceWarning):
        yield


def warns(text):
    return pytest.warns(errors.InferenceWarning, match=text)


@pytest.mark.parametrize("estimator", [tb.tail_panel, tb.tail_conditional, tb.tail_dynamic])
def test_a_control_that_one_cluster_informs_is_named(panel, estimator):
    data = panel.assign(state=panel.id // 10, law=(panel.id < 10) & (panel.t > 15))
    with warns("count as 1 for 'law'"):
        estimator(data, "y", "x", controls="law", cluster="state", **PANEL)


def test_a_dummy_for_each_cluster_is_no_cause_to_warn(panel):
    data = panel.assign(state=panel.id // 10)
    assert len(tb.tail_logit(data, "y", "x", controls="C(state)", cluster="state").notes) == 1


def test_sampling_weights_that_leave_few_rows_warn(panel):
    data = panel.assign(weight=np.where(panel.index < 10, 1e4, 1))
    with warns("9,000 rows count as 12"):
        tb.tail_logit(data, "y", "x", weights="weight", weights_type="sampling", cutoff=1.0)


def test_a_forecast_test_warns_of_few_or_uneven_clusters(panel):
    for cluster in (panel.id % 3, np.minimum(panel.id, 30)):
        with warns("rest on about [13] of"):
            tb.forecast_test(panel.w, 0 * panel.w, cluster)


def test_a_forecast_test_clusters_in_two_dimensions(panel):
    test = tb.forecast_test(panel.w, panel.z, [panel.id, panel.t])
    one_way = [
        tb.forecast_test(panel.w, panel.z, ids).cov.iloc[0, 0] for ids in (panel.id, panel.t, None)
    ]
    assert test.cov.iloc[0, 0] == pytest.approx(np.dot(one_way, [1, 1, -1]))
    assert test.n_clusters == 30
    assert test.wald_test("mean difference").p_value == pytest.approx(test.p_values.item())


def test_a_local_fit_on_a_handful_of_rows_is_not_ok():
    x = np.append(np.linspace(0, 1, 400), [5.0, 5.1, 5.2, 5.3])
    fit = tb.local_linear({"x": x, "y": np.arange(x.size) % 2}, "y", "x")
    assert fit.effects({"x": [0.5, 5.15]}).status.tolist() == ["ok", "few rows or clusters nearby"]


@pytest.mark.parametrize(("sign", "tail"), [(1, "right"), (-1, "left")])
def test_a_code_for_no_answer_in_x_warns(panel, sign, tail):
    data = panel.assign(x=sign * panel.x.mask(panel.index < 2, 9999))
    with warns("X is 9999 in size in its 2 most"):
        tb.tail_logit(data, "y", "x", tail=tail)
    with warns("looks like a code"):
        tb.tail_index(data.x, tail=tail)


def test_the_advice_on_common_shocks_works_where_all_units_share_x():
    rng, t = np.random.default_rng(0), np.repeat(np.arange(200), 40)
    x, shock = np.exp(rng.exponential(size=200))[t], rng.normal(size=200)[t]
    data = {"t": t, "x": x, "y": rng.logistic(size=t.size) < shock - 1}
    with warns("cluster by 't'"):
        tb.tail_logit(data, "y", "x", time="t", cutoff=1.0)
    lower, upper = (
        tb.tail_logit(data, "y", "x", time="t", cutoff=1.0, cluster="t").conf_int().iloc[0]
    )
    assert lower < 0 < upper
    with pytest.raises(errors.ConstantRegressorError, match="within any period"):
        tb.tail_logit(data, "y", "x", time="t", cutoff=1.0, time_effects=True)


def test_the_advice_on_short_panels_says_what_must_change(panel):
    with warns("takes no clusters or weights that vary"):
        tb.tail_panel(panel, "y", "x", unit="id", cluster="t")


def test_the_fallback_on_hill_does_not_advise_the_method_that_failed():
    x = np.exp(np.append(np.linspace(0.01, 1, 940), 50 + np.linspace(0, 1, 60) ** 9 * 5))
    with warns("not yet Pareto"):
        tb.tail_index(x, method="hill")
    with warns("no reduced-bias estimate") as caught:
        assert tb.tail_index(x).method == "hill"
    assert not any("method=" in str(warning.message) for warning in caught)


def test_a_forecast_long_after_the_last_outcome_has_a_status(panel):
    fit = tb.tail_dynamic(panel, "y", "x", **PANEL)
    new = pd.DataFrame({"id": 0, "x": 5.0, "t": [0, 30, 37, 38, -5]})
    assert fit.effects(new).status.tolist() == ["ok"] * 3 + ["no recent outcomes"] * 2
    assert fit.predict(new, extrapolate=True).notna().all()
    assert fit.predict(new.assign(y=[None, 1, None, None, None])).notna().sum() == 4


def test_new_rows_must_agree_with_the_fit_on_outcomes_and_lags(panel):
    fit = tb.tail_panel(panel.assign(y=panel.y + 1), "y", "x", event=2, lags=1, **PANEL)
    new = pd.DataFrame({"id": 0, "x": 5.0, "t": [30, 31], "y": [2.0, 1.0]})
    assert fit.predict(new.assign(**{"y[t-1]": [None, 1]})).equals(fit.predict(new))
    with pytest.raises(errors.NonBinaryOutcomeError, match="holds '0' here"):
        fit.predict(new.assign(y=[0, 1]))
    with pytest.raises(errors.ColumnError, match="differs from that lag"):
        fit.predict(new.assign(**{"y[t-1]": 0}))


def test_the_values_that_count_as_zero_are_listed(panel):
    data = panel.assign(y=panel.y.mask(panel.w > 2, -9))
    assert (
        "Every other outcome counts as 0: '-9', '0'."
        in tb.tail_logit(data, "y", "x", event=1).notes
    )


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"controls": "w + w**2"}, r"write I\(w\*\*2\)"),
        ({"controls": "z + w^2"}, r"write I\(w\*\*2\)"),
        ({"controls": "I(w - w.mean())"}, "compute it as a column"),
        ({"controls": "I(w / w.max())"}, "compute it as a column"),
        ({"controls": "w.shift(1)"}, "compute it as a column"),
        ({"controls": "pd.qcut(w, 3, labels=False)"}, "compute it as a column"),
        ({"covariates": "w + z"}, "several as a list"),
        ({"weights_type": "sampling"}, "there are no weights"),
        ({"unit": "id", "time": "t", "x_lag": 30}, "a shorter lag"),
    ],
)
def test_a_term_that_would_be_misread_is_refused_with_its_cure(panel, options, cure):
    with pytest.raises(errors.TailBinaryError, match=cure):
        tb.tail_logit(panel, "y", "x", **options)


@pytest.mark.parametrize("controls", ["bs(w, df=4)", "np.log(size)", "(w + z)**2"])
def test_a_formula_need_not_be_defined_outside_the_fit(panel, controls):
    data = panel.assign(size=np.exp(panel.w) * (panel.x >= 2))
    theirs = smf.logit(f"y ~ np.log(x) + {controls}", data[data.x >= 2]).fit(disp=0)
    ours = tb.tail_logit(data, "y", "x", controls=controls, cutoff=2.0)
    assert_allclose(ours.predict().dropna(), theirs.predict(), rtol=1e-6)


def test_a_kernel_fit_with_frequency_weights_is_that_of_the_repeated_units(panel):
    data = panel.assign(copies=1 + panel.id % 3)
    repeated = data.loc[data.index.repeat(data.copies)]
    repeated = repeated.assign(id=3 * repeated.id + repeated.groupby(level=0).cumcount())
    options = PANEL | {"covariates": "w"}
    weighted = tb.tail_kernel(data, "y", "x", weights="copies", **options)
    assert_allclose(weighted.params, tb.tail_kernel(repeated, "y", "x", **options).params)


def test_results_answer_to_the_names_that_users_try(panel):
    fit = tb.tail_logit(panel.assign(s=panel.id % 4), "y", "x", controls="C(s) + poly(w, 2)")
    assert (fit.wald_test("s").df, fit.wald_test("poly(w, 2)").df) == (3, 2)
    assert_allclose(fit.conf_int(alpha=0.1), fit.conf_int(0.9))
    effect = fit.average_partial_effect()
    assert f"{effect.params.item():.3f}" in maketables.ETable([effect]).make("tex")


def test_millions_on_an_axis_are_short(panel):
    ax = plots.loglog(tb.tail_logit(panel.assign(x=panel.x * 1e5), "y", "x"), Figure().subplots())
    assert {"100k", "1M", "10M"} <= {label.get_text() for label in ax.get_xticklabels()}


def test_a_control_that_is_a_covariate_too_is_not_called_left_out(panel):
    fit = tb.tail_logit(panel, "y", "x", covariates="z", controls="z + w")
    assert "z" in fit.params and "Left out" not in fit.summary()
