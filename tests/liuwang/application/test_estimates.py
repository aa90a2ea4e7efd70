import logging
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from liuwang.application import extensions, heterogeneity, job
from liuwang.application.fits import Fits
from liuwang.panel.banks import CHARACTERISTICS
from liuwang.panel.sample import Panel
from tailbinary.errors import InferenceWarning

pytestmark = pytest.mark.filterwarnings("ignore::tailbinary.errors.InferenceWarning")


@pytest.fixture(scope="module")
def panel(world):
    return world(local=1, common=0, n_banks=2000)


def test_ape_bife_is_per_unit_of_log_x_under_any_correction(panel, method, window):
    sample, found = method.sample(panel, window), []
    for correction in ("analytical", "none"):
        fits = Fits(sample, replace(method, bias_correction=correction), 0)
        found.append(pd.DataFrame(fits.statistics(())).set_index("statistic").value)
    assert found[0].ape_bife == pytest.approx(found[1].ape_bife)
    per_x = found[0].ape_bife * (1 / fits.tail_rows.x).mean()
    assert 0.5 < found[0].ape / per_x < 1.2
    assert found[0].ape_bife > 1.5 * found[0].ape


def test_the_logit_on_all_x_scores_at_each_cutoff_as_if_fitted_there(panel, method, window):
    path = extensions.vary_cutoff(panel, method, window, 0, [0.95, 0.85])["table"]
    shared = path.query("estimator == 'logit_all' and statistic == 'lps_mean'").value.iloc[-1]
    fits = Fits(method.sample(panel, window), replace(method, cutoff_quantile=0.95), 0)
    own = fits.log_scores(fits.forecast("logit_all"), fits.in_paper_set)
    assert shared == pytest.approx(own.mean())


def test_a_forecast_s_fall_is_in_percent_of_prices(panel, method, window):
    table = extensions.forecast_banks(panel, method, window, 0)["table"]
    log_fall = panel.falls[window.origin][table.county]
    np.testing.assert_allclose(table.fall, 100 * (1 - np.exp(-log_fall / 100)))


def test_z_over_a_bank_s_own_quarters_differs_only_if_it_missed_some(panel, method, window):
    late = (panel.banks.bank == 0) & (panel.banks.t < window.origin - 10)
    panel = replace(panel, banks=panel.banks[~late].reset_index(drop=True))
    whole, own = (
        replace(method, z_average=z).sample(panel, window).target.z
        for z in ("window", "own_quarters")
    )
    np.testing.assert_allclose(own[1:], whole[1:])
    rates = panel.unemployment.pivot(index="t", columns="county", values="rate").diff().iloc[1:-1]
    expected = (rates["01001"].iloc[-10:].mean() - rates["00000"].mean()) / rates["00000"].std()
    assert own[0] == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:(?s).*multicollinearity")
def test_table_5_is_statsmodels_s_and_leaves_blank_what_is_collinear(window):
    rng, names = np.random.default_rng(0), list(CHARACTERISTICS)
    *free, summed, constant = names
    banks = pd.DataFrame(rng.normal(size=(60, 6)) * [1, 1e-3, 1, 1, 1, 1], columns=free)
    banks[summed], banks[constant] = banks[free[0]] + banks[free[1]], 0.0
    banks["unit_effect"] = banks[free[0]] * (1 + rng.normal(size=60))
    table = heterogeneity.regress(banks.assign(column="initial", level_c=0, **vars(window)))
    other = sm.OLS(banks.unit_effect, banks[free].assign(one=1)).fit(cov_type="HC1", use_t=True)
    found = table[["coef", "se", "p_value"]]
    assert found.iloc[6:8].isna().all(axis=None)
    expected = [other.params, other.bse, other.pvalues]
    np.testing.assert_allclose(found.dropna().T, expected, rtol=1e-7, atol=1e-12)


def test_a_job_logs_each_kind_of_warning_once(method, tmp_path, monkeypatch):
    def step(panel, method):
        for rows in (5.3, 4.1, 1200):
            warnings.warn(InferenceWarning(f"Units have {rows:,} rows."), stacklevel=1)
        return {}

    monkeypatch.setattr(Panel, "load", lambda paths: None)
    monkeypatch.setattr(logging.root, "handlers", [])
    params = SimpleNamespace(settings={"method": vars(method), "synthetic": True})
    log = tmp_path / "job.log"
    job.run(SimpleNamespace(log=[log], params=params, wildcards={}, input={}, output={}), step)
    logging.captureWarnings(False)
    logging.root.handlers[0].close()
    assert log.read_text().count("Units have") == 1
    assert "3 warnings of this kind: Units have N rows." in log.read_text()
