import maketables
import pytest
from numpy.testing import assert_allclose

import tailbinary as tb

pytestmark = pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")


def test_results_answer_to_the_names_that_users_try(panel):
    fit = tb.tail_logit(panel.assign(s=panel.id % 4), "y", "x", controls="C(s) + poly(w, 2)")
    assert (fit.wald_test("s").df, fit.wald_test("poly(w, 2)").df) == (3, 2)
    assert_allclose(fit.conf_int(alpha=0.1), fit.conf_int(0.9))
    effect = fit.average_partial_effect()
    assert f"{effect.params.item():.3f}" in maketables.ETable([effect]).make("tex")
