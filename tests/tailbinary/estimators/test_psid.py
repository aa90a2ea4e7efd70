"""Against R's bife 0.7.3 and survival 3.5-3 on the labour-force panel of Fernandez-Val (2009)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailbinary as tb

CLOSE = {"rtol": 1e-6, "atol": 1e-9}


@pytest.fixture(scope="module")
def oracle(shared):
    table = pd.read_csv(shared / "data/oracles/psid/computed_logit.csv")
    return table.set_index(["model", "estimator", "quantity", "term"]).sort_index()


def panel(shared, model):
    data = pd.read_csv(shared / "data/oracles/psid/psid.csv")
    data["log(INCH)"], data["I(AGE^2)"] = np.log(data.INCH), data.AGE**2
    terms = ["KID1", "KID2", "KID3", "log(INCH)", "AGE", "I(AGE^2)"]
    if model == "dynamic":
        data = data.assign(LLFP=data.groupby("ID").LFP.shift()).dropna()
        terms = ["LLFP", *terms]
    if model == "static_unbalanced":
        data = data[((data.ID + 3 * data.TIME) % 5 != 0) & (4 + data.ID % 6 >= data.TIME)]
    return data.sample(frac=1, random_state=0), terms


@pytest.mark.parametrize(
    ("model", "lags"),
    [
        ("static", None),
        ("static", 0),
        ("dynamic", None),
        ("dynamic", 1),
        ("dynamic", 2),
        ("static_unbalanced", None),
        ("static_unbalanced", 0),
    ],
)
def test_fe_logit_matches_bife(shared, oracle, model, lags):
    data, terms = panel(shared, model)
    correction = None if lags is None else "analytical"
    fit = tb.fe_logit(
        data.LFP, data[terms], data.ID, correction, time=data.TIME, correction_lags=lags or 0
    )
    bife = oracle.loc[model, "mle" if lags is None else f"bias_corrected_L{lags}"]
    assert_allclose(fit.params, bife.loc["coef"].estimate[terms], **CLOSE)
    assert_allclose(fit.std_errors, bife.loc["coef"].std_error[terms], **CLOSE)
    assert_allclose(fit.unit_effects.mean(), bife.loc["stat"].estimate["mean_alpha"], **CLOSE)

    # bife's mean is over all rows, as ours is, but its bias term is over the switchers' alone.
    effects, share = fit.average_partial_effects(), fit.sample.n_rows / len(data)
    as_bife = effects.plug_in - (effects.plug_in - effects.params) / share
    assert_allclose(as_bife, bife.loc["ape"].estimate[terms], **CLOSE)
    assert_allclose(effects.std_errors, bife.loc["ape"].std_error[terms], **CLOSE)

    counts = oracle.loc[model, "mle", "stat"].estimate
    assert (fit.sample.n_rows, fit.sample.n_units) == (counts["n_used"], counts["units_used"])
    if lags is None:
        assert_allclose(-2 * fit.loglik, counts["deviance"], **CLOSE)


@pytest.mark.parametrize(
    ("correction", "column"), [(None, "mle"), ("analytical", "bias_corrected")]
)
def test_unit_effects_match_bife(shared, correction, column):
    data, terms = panel(shared, "static")
    path = shared / "data/oracles/psid/computed_logit_static_fixed_effects.csv"
    expected = pd.read_csv(path, index_col="ID")[f"alpha_{column}"]
    effects = tb.fe_logit(data.LFP, data[terms], data.ID, correction).unit_effects
    assert_allclose(effects.sort_index(), expected.sort_index(), atol=1e-6)


@pytest.mark.parametrize("model", ["static", "static_unbalanced"])
def test_conditional_logit_matches_survival(shared, oracle, model):
    data, terms = panel(shared, model)
    fit, clogit = (
        tb.conditional_logit(data.LFP, data[terms], data.ID),
        oracle.loc[model, "clogit_exact"],
    )
    assert_allclose(fit.params, clogit.loc["coef"].estimate[terms], **CLOSE)
    assert_allclose(fit.std_errors, clogit.loc["coef"].std_error[terms], **CLOSE)
    assert_allclose(fit.loglik, clogit.loc["stat"].estimate["loglik"], **CLOSE)


@pytest.mark.parametrize("model", ["static", "dynamic", "static_unbalanced", "static_weighted"])
def test_period_effects_match_alpaca(shared, model):
    alpaca = pd.read_csv(shared / "data/oracles/psid/computed_two_way.csv").query("model == @model")
    data, terms = panel(shared, model)
    terms = [term for term in terms if "AGE" not in term]
    options = {"time": data.TIME, "time_effects": True, "correction_lags": int(model == "dynamic")}
    options["weights"] = 1 + data.ID % 3 if model == "static_weighted" else None
    for estimator, rows in alpaca.set_index("term").groupby("estimator"):
        correction = None if estimator == "mle" else estimator
        fit = tb.fe_logit(data.LFP, data[terms], data.ID, correction, **options)
        assert_allclose(fit.params, rows.estimate[terms], **CLOSE)
        assert_allclose(fit.std_errors, rows.std_error[terms], **CLOSE)
        if correction is None:
            assert_allclose([fit.nobs, -2 * fit.loglik], rows.estimate[["rows_used", "deviance"]])
        if rows.std_error_by_id.notna().any():  # alpaca's have no factor G / (G - 1)
            by_id = tb.fe_logit(data.LFP, data[terms], data.ID, cluster=data.ID, **options)
            unscaled = by_id.std_errors * np.sqrt(1 - 1 / by_id.sample.n_units)
            assert_allclose(unscaled, rows.std_error_by_id[terms], **CLOSE)


def test_two_way_clusters_match_r_s_sandwich(shared):
    data, terms = panel(shared, "static")
    options = {"time": data.TIME, "time_effects": True, "cluster": [data.ID, data.TIME]}
    with pytest.warns(tb.errors.InferenceWarning, match="9 clusters of 'TIME'"):
        fit = tb.fe_logit(data.LFP, data[terms[:4]], data.ID, **options)
    assert_allclose(fit.std_errors.KID1, 0.11520480, **CLOSE)
