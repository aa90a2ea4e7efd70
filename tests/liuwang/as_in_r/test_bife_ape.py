import numpy as np
import pandas as pd
import pytest

import tailbinary as tb
from liuwang.as_in_r import bife_ape


@pytest.mark.parametrize("regressor", ["x", "log_x"])
def test_it_is_bife_s_on_a_heavy_tail(shared, regressor):
    folder = shared / "data/oracles/bife-heavy-tail"
    panel = pd.read_csv(folder / "panel.csv").eval("log_x = log(x)")
    rows = panel.merge(pd.read_csv(folder / "computed.csv").query("regressor == @regressor"))
    log_odds = rows.effect_after_correction + rows.slope_corrected * rows[regressor]
    ours = bife_ape.estimate(log_odds, rows.id, rows.slope_corrected[0], len(panel))
    assert ours == pytest.approx(rows.ape[0], rel=1e-8)


def test_from_our_fit_it_and_its_error_are_bife_s_on_the_psid(shared):
    folder = shared / "data/oracles/psid"
    panel = pd.read_csv(folder / "psid.csv").eval("income = log(INCH)").eval("square = AGE**2")
    names = ["income", "KID1", "KID2", "KID3", "AGE", "square"]
    fit = tb.fe_logit(panel.LFP, panel[names], panel.ID, bias_correction="analytical")
    rows = panel[panel.ID.isin(fit.unit_effects.index)].sample(frac=1, random_state=0)
    log_odds = rows[names] @ fit.params + rows.ID.map(fit.unit_effects)
    arguments = log_odds, rows.ID, fit.params["income"], len(panel)
    theirs = pd.read_csv(folder / "computed_logit.csv").set_index(
        ["model", "estimator", "quantity", "term"]
    )
    np.testing.assert_allclose(
        [bife_ape.estimate(*arguments), bife_ape.std_error(rows.LFP, rows[names], *arguments)],
        theirs.loc[("static", "bias_corrected_L0", "ape", "log(INCH)"), ["estimate", "std_error"]]
        .to_numpy(float)
        .ravel(),
        rtol=1e-6,
    )
