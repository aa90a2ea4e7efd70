import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import tailbinary as tb
from tailbinary.errors import ArgumentError, InferenceWarning
from tailbinary.sklearn import TailLogitClassifier


@pytest.fixture(scope="module")
def data():
    return tb.generated_panel(firms=100)


@pytest.mark.filterwarnings("ignore::tailbinary.errors.InferenceWarning")
@parametrize_with_checks([TailLogitClassifier()])
def test_scikit_learn_s_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("tail", "sign"), [("right", 1), ("left", -1)])
def test_it_is_tail_logit_with_a_body(data, tail, sign):
    data = data.assign(leverage=sign * data.leverage)
    fit = tb.tail_logit(data, "default", "leverage", controls="growth", body=True, tail=tail)
    features = data[["growth", "leverage"]]
    model = TailLogitClassifier("leverage", tail=tail).fit(features, data.default)
    assert model.cutoff_ == pytest.approx(fit.cutoff)
    assert_allclose(model.coef_[0], [fit.params["growth"], fit.params.iloc[0]], atol=1e-3)
    assert_allclose(model.predict_proba(features)[:, 1], fit.predict(), atol=1e-3)


def test_it_is_tuned_in_a_pipeline(data):
    pipeline = make_pipeline(StandardScaler(with_mean=False), TailLogitClassifier())
    grid = {"taillogitclassifier__quantile": [0.8, 0.9]}
    search = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=3, error_score="raise")
    search.fit(data[["leverage", "growth"]], data.default.map({0: "paid", 1: "unpaid"}))
    assert search.best_score_ > 0.65


def test_a_cutoff_below_zero_is_a_warning(data):
    with pytest.warns(InferenceWarning, match="without centring"):
        model = TailLogitClassifier().fit(data[["leverage"]] - 50, data.default)
    assert np.diff(model.predict_proba(pd.DataFrame({"leverage": [-49, 0]}))[:, 1]) > 0.3


@pytest.mark.parametrize(
    "wrong", [{"extreme": 1}, {"quantile": 90}, {"tail": "up"}, {"penalty": 0}]
)
def test_a_wrong_parameter_is_named(data, wrong):
    with pytest.raises(ArgumentError, match=next(iter(wrong))):
        TailLogitClassifier(**wrong).fit(data[["leverage"]], data.default)


def test_the_library_does_not_need_scikit_learn():
    code = "import sys; sys.modules['sklearn'] = None; from tailbinary import *"
    subprocess.run([sys.executable, "-c", code], check=True)
