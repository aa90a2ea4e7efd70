import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import tailbinary as tb
from tailbinary import errors


def test_scores():
    assert tb.log_score([1, 0], [0.8, 0.8]) == pytest.approx(np.log([0.8, 0.2]))
    assert tb.log_score([0], [800.0], log_odds=True) == pytest.approx([-800])
    assert tb.brier_score([1, 0], [0.8, 0.8]) == pytest.approx([0.04, 0.64])


def test_forecast_test_is_a_paired_t_test_or_its_clustered_form():
    rng = np.random.default_rng(0)
    a, b, group = rng.normal(0.1, 1, 200), rng.normal(size=200), rng.integers(0, 12, 200)
    assert tb.forecast_test(a, b).p_values.item() == pytest.approx(stats.ttest_rel(a, b).pvalue)
    ols = sm.OLS(a - b, np.ones(200)).fit(
        cov_type="cluster", cov_kwds={"groups": group}, use_t=True
    )
    test = tb.forecast_test(a, b, group)
    assert (test.std_errors.item(), test.p_values.item()) == pytest.approx(
        (ols.bse[0], ols.pvalues[0])
    )


def test_a_missing_forecast_is_refused():
    with pytest.raises(tb.errors.NonFiniteError, match="1 rows"):
        tb.log_score([1, 0], [0.5, np.nan])


@pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")
def test_a_forecast_test_warns_of_few_or_uneven_clusters(panel):
    for cluster in (panel.id % 3, np.minimum(panel.id, 30)):
        with pytest.warns(errors.InferenceWarning, match="rest on about [13] of"):
            tb.forecast_test(panel.w, 0 * panel.w, cluster)


@pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")
def test_a_forecast_test_clusters_in_two_dimensions(panel):
    test = tb.forecast_test(panel.w, panel.z, [panel.id, panel.t])
    one_way = [
        tb.forecast_test(panel.w, panel.z, ids).cov.iloc[0, 0] for ids in (panel.id, panel.t, None)
    ]
    assert test.cov.iloc[0, 0] == pytest.approx(np.dot(one_way, [1, 1, -1]))
    assert test.n_clusters == 30
    assert test.wald_test("mean difference").p_value == pytest.approx(test.p_values.item())
