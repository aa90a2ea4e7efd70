"""Controls that are given as a formula."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import tailbinary as tb
from tailbinary import errors

pytestmark = pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")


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


def test_a_control_that_is_a_covariate_too_is_not_called_left_out(panel):
    fit = tb.tail_logit(panel, "y", "x", covariates="z", controls="z + w")
    assert "z" in fit.params and "Left out" not in fit.summary()
