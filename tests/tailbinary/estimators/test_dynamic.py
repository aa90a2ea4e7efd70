import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import tailbinary as tb

OPTIONS = {"unit": "id", "time": "t", "signals": "w", "seasons": 4, "cutoff": 1.3}


def test_a_forecast_ignores_its_own_period_and_all_later_ones(panel):
    fit = tb.tail_dynamic(panel[panel.t < 20], "y", "x", **OPTIONS)
    later = panel.t >= 24
    altered = panel.assign(y=panel.y.mask(later, 1 - panel.y), w=panel.w.mask(later, 9.0))
    before, after = fit.predict(panel), fit.predict(altered)
    assert_array_equal(after[panel.t <= 24], before[panel.t <= 24])
    assert (after - before)[panel.t == 25].abs().max() > 0


def test_new_and_never_switching_units_get_forecasts(panel):
    rng = np.random.default_rng(0)
    panel["y"] = (rng.random(len(panel)) < expit(2 * panel.z)) & (panel.id != 0) | (panel.id == 1)
    fit = tb.tail_dynamic(panel, "y", "x", **OPTIONS)
    never, new, always = fit.predict(pd.DataFrame({"id": [0, 999, 1], "t": 30, "x": 2.0}))
    assert 0 < never < 0.2 < new < 0.8 < always < 1


def test_it_learns_to_ignore_a_past_that_says_nothing(panel):
    rng = np.random.default_rng(1)
    panel["y"] = rng.random(len(panel)) < expit(np.log(panel.x) - 1)
    fit = tb.tail_dynamic(panel, "y", "x", **OPTIONS)
    pooled = tb.tail_logit(panel, "y", "x", cutoff=1.3)
    assert fit.penalty >= 1000
    assert (fit.predict() - pooled.predict()).abs().mean() < 0.02


def test_it_follows_a_drifting_level(panel):
    rng = np.random.default_rng(2)
    panel["y"] = rng.random(len(panel)) < expit(panel.t / 8 - 3)
    fit = tb.tail_dynamic(panel[panel.t < 29], "y", "x", **OPTIONS)
    assert fit.predict(panel[panel.t == 29]).mean() == pytest.approx(expit(29 / 8 - 3), abs=0.1)


def test_without_log_x_the_forecast_is_flat_in_x(panel):
    fit = tb.tail_dynamic(panel, "y", "x", log_x=False, **OPTIONS)
    assert_allclose(*fit.predict(pd.DataFrame({"id": 5, "t": 30, "x": [2.0, 50.0]})))


def test_rows_outside_the_tail_have_no_forecast(panel):
    fit = tb.tail_dynamic(panel, "y", "x", **OPTIONS)
    assert (fit.effects(panel[panel.x < 1.3]).status == "outside the tail").all()


@pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")
def test_a_forecast_long_after_the_last_outcome_has_a_status(panel):
    fit = tb.tail_dynamic(panel, "y", "x", unit="id", time="t", cutoff=1.0)
    new = pd.DataFrame({"id": 0, "x": 5.0, "t": [0, 30, 37, 38, -5]})
    assert fit.effects(new).status.tolist() == ["ok"] * 3 + ["no recent outcomes"] * 2
    assert fit.predict(new, extrapolate=True).notna().all()
    assert fit.predict(new.assign(y=[None, 1, None, None, None])).notna().sum() == 4
