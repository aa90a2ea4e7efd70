from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from liuwang import quarters
from liuwang.application import outlook

pytestmark = pytest.mark.filterwarnings("ignore::tailbinary.errors.InferenceWarning")


@pytest.fixture(scope="module")
def panel(world):
    return world(1, 0.1, n_banks=400)


def test_the_shares_are_those_of_the_banks_forecasts_and_of_their_filings(panel, method):
    found = outlook.roll(panel, method, "RRE", [("2009Q3", 36), ("2009Q4", 36)], [1, 2], 0.2)
    key = ["forecast_quarter", "horizon"]
    shares, banks = found["shares"].set_index(key), found["banks"]
    assert shares.index.tolist() == [("2009Q3", 1), ("2009Q3", 2), ("2009Q4", 1), ("2009Q4", 2)]
    assert shares.n_forecast.eq(400).all() and shares.n_not_forecast.eq(0).all()
    assert (shares.share_lower < shares.share).all() and (shares.share < shares.share_upper).all()
    score = np.log(banks.probability.where(banks.y == 1, 1 - banks.probability))
    means = banks.assign(score=score).groupby(key)[["probability", "score"]].mean()
    np.testing.assert_allclose(shares[["share", "lps_mean"]], means)
    filed = panel.banks[panel.banks.t == quarters.to_number("2009Q4")]
    assert shares.share_actual["2009Q4"].eq((filed.RRE_rate > 0.2).mean()).all()


@pytest.mark.parametrize("horizon", [1, 4])
def test_scrambling_everything_after_the_origin_moves_no_forecast(panel, method, horizon):
    origin, rng = quarters.to_number("2009Q4") - horizon, np.random.default_rng(0)

    def scrambled(table, columns, last=origin):
        table, later = table.copy(), table.t > last
        for name in columns:
            table.loc[later, name] = 1.5 * rng.permutation([*table.loc[later, name]])
        return table

    banks = scrambled(panel.banks, panel.banks.select_dtypes(float))
    banks.loc[banks.t > origin, "market"] = 0
    other = replace(
        panel,
        banks=banks,
        prices=scrambled(panel.prices, ["fall"], origin + 1),  # a row holds last quarter's fall
        unemployment=scrambled(panel.unemployment, ["rate"]),
    )
    before, after = (
        outlook.roll(one, method, "RRE", [("2009Q4", 36)], [horizon], 0.2) for one in (panel, other)
    )
    assert (before["banks"].y != after["banks"].y).mean() > 0.1
    assert before["banks"].probability.notna().all()
    assert_frame_equal(*(one["banks"].drop(columns="y") for one in (before, after)))
    interval = ["share", "share_lower", "share_upper"]
    assert_frame_equal(before["shares"][interval], after["shares"][interval])


def test_a_fit_that_fails_keeps_its_row_and_counts_its_banks(panel, method):
    [row] = outlook.roll(panel, method, "RRE", [("2009Q4", 40)], [1], 1e9)["shares"].itertuples()
    assert (row.n_forecast, row.n_not_forecast, row.failure) == (0, 400, "NoSwitchersError")
    assert pd.isna(row.share)


def test_an_origin_without_a_sample_does_not_stop_the_study(panel, method):
    late = panel.banks.t >= quarters.to_number("2009Q1")
    short = replace(panel, banks=panel.banks.assign(commercial=late))
    shares = outlook.roll(short, method, "RRE", [("2009Q4", 8)], [1, 4], 0.2)["shares"]
    assert shares.failure.tolist() == ["", "ConfigError"]
    assert shares.n_forecast.tolist() == [400, 0]
