"""Each step of the panel on a few rows, against arithmetic done by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from liuwang.errors import InputError
from liuwang.panel import banks, counties, markets, outcomes, prices, unemployment
from liuwang.panel.sample import Window
from liuwang.quarters import to_number

NAN = np.nan


def reports(**series):
    quarters = ["2004Q4", "2005Q1", "2005Q2", "2005Q4", "2006Q1"]
    constant = {
        "assets": 1000,
        "domestic_assets": 1000,
        "loans": 500,
        "equity": 100,
        "RRE_stock": 200,
    }
    flows = dict.fromkeys(
        ["noninterest_income", "interest_income", "net_income", "overhead"], (40, 10, 25, 50, 5)
    )
    identity = {
        "bank": 1,
        "cert": 1,
        "commercial": True,
        "head_office_county": None,
        "head_office_zip": None,
    }
    return pd.DataFrame(
        {"quarter": quarters, "allowance": 10} | identity | constant | flows | series
    )


def test_year_to_date_items_are_differenced_within_the_year_and_never_across_a_gap():
    filed = reports(
        RRE_charge_offs=[9, 2, 1, 7, 3],
        RRE_recoveries=[0, 1, 1, 1, 1],
        RRE_stock=[100, 200, 300, 0, 50],
    )
    built = banks.build(filed[::-1], ["RRE"], "gross")
    assert_allclose(built.RRE_rate, [NAN, 8, -2, NAN, NAN])
    assert_allclose(built.return_on_assets, [NAN, 0.010, 0.015, NAN, 0.005])
    assert_allclose(banks.build(filed, ["RRE"], "net").RRE_rate, [NAN, 4, -2, NAN, NAN])


def test_a_restarted_year_is_marked_and_can_be_left_out():
    filed = reports(interest_income=[40, 10, 4, 50, 5], RRE_charge_offs=[0, 3, 1, 1, 2])
    kept, dropped = (banks.build(filed, ["RRE"], "gross", rule) for rule in ("keep", "drop"))
    assert kept.restarted.tolist() == dropped.restarted.tolist() == [0, 0, 1, 0, 0]
    assert_allclose(kept.RRE_rate, [NAN, 6, -4, NAN, 4])
    assert_allclose(dropped.RRE_rate, [NAN, 6, NAN, NAN, 4])
    assert_allclose(dropped.return_on_assets, [NAN, 0.010, NAN, NAN, 0.005])


def test_each_mapping_has_its_share_of_risky_quarters_unless_it_lacks_one():
    others = {
        "late:RRE_charge_offs": [0, 0, 0, 0, 2],
        "absent:RRE_charge_offs": [NAN, NAN, NAN, 0, 2],
    } | dict.fromkeys(["late:RRE_stock", "absent:RRE_stock"], 200)
    built = banks.build(reports(RRE_charge_offs=[0, 3, 3, 3, 2], **others), ["RRE"], "gross")
    sample = SimpleNamespace(window=Window("RRE", "2006Q2", 6), history=built, filings=built)
    rows = pd.DataFrame(outcomes.count(sample, "own", 0))
    assert rows.mapping.tolist() == ["own", "late", "absent"]
    assert_allclose(rows.percent_y1, [200 / 3, 100 / 3, NAN])


def test_net_charge_offs_are_provisions_less_the_rise_in_the_allowance():
    filed = reports(provisions=[0, 5, 8, 9, 0], allowance=[10, 12, 15, 15, 14], ALL_stock=400)
    assert_allclose(banks.build(filed, ["ALL"], "gross").ALL_rate, [NAN, 3, 0, NAN, 1])


def test_a_county_s_fall_is_lagged_and_ignores_a_zip_that_starts_late():
    zips = pd.DataFrame(
        [
            ("001", "2000Q1", 100),
            ("001", "2000Q2", 90),
            ("001", "2000Q3", 90),
            ("002", "2000Q2", 300),
            ("002", "2000Q3", 330),
        ],
        columns=["zip3", "quarter", "index"],
    )
    crosswalk = pd.DataFrame({"county": "08013", "zip3": ["001", "002"], "weight": [0.75, 0.25]})
    falls = (
        prices.build(zips, zips[:3].drop(columns="zip3"), crosswalk).set_index(["county", "t"]).fall
    )
    assert falls["08013"].to_dict() == pytest.approx(
        {to_number("2000Q3"): -100 * np.log(0.9), to_number("2000Q4"): -100 * np.log(150 / 142.5)}
    )
    assert falls["08014"].equals(falls["08013"])


def test_a_merged_county_keeps_its_own_value_and_else_takes_its_parts():
    table = pd.DataFrame(
        {"county": ["51515", "51019", "02105", "02230"], "t": 0, "rate": [9, 4, 1, 3]}
    )
    assert counties.merge_values(table, "rate", ["t"]).set_index("county").rate.to_dict() == {
        "02232": 2,
        "51019": 4,
    }


DEPOSITS = pd.DataFrame(
    [
        (2000, 1, "12025", 4),
        (2000, 1, "12086", 4),
        (2000, 1, "01001", 7),
        (2004, 1, "06003", 0),
        (2004, 1, "06001", 0),
    ],
    columns=["year", "cert", "county", "deposits"],
)


@pytest.mark.parametrize(
    ("survey", "fallback", "expected"),
    [
        ("nearest", False, ["12086", "12086", "06001", "06001", None]),
        ("earlier", False, [None, "12086", "12086", "06001", None]),
        ("earlier", True, ["56001", "12086", "12086", "06001", "56001"]),
    ],
)
def test_markets(survey, fallback, expected):
    rows = pd.DataFrame(
        {
            "bank": [1, 1, 1, 1, 2],
            "t": map(to_number, ["1999Q1", "2002Q4", "2004Q1", "2004Q2", "2004Q2"]),
        }
    ).assign(
        cert=lambda d: d.bank.astype("Int64"),
        head_office_county=pd.Series(dtype="str"),
        head_office_zip="82070",
    )
    crosswalk = pd.DataFrame({"county": ["56001"], "zip3": "820", "weight": 1.0})
    placed, shares = markets.build(
        rows, DEPOSITS, crosswalk, survey=survey, head_office_fallback=fallback
    )
    largest = shares[shares.largest].set_index("market").county
    assert [largest.get(market) for market in placed.market] == expected
    assert shares.share[:4].tolist() == pytest.approx([8 / 15, 7 / 15, 0.5, 0.5])


@pytest.fixture
def national():
    months = pd.MultiIndex.from_product([range(2000, 2006), range(1, 13)], names=["year", "month"])
    return months.to_frame(index=False).assign(rate=np.random.default_rng(0).uniform(4, 6, 72))


def test_z_is_the_standardised_mean_change_and_connecticut_takes_the_state_s(national):
    faster = national.assign(rate=national.rate + 0.1 * np.arange(72))
    rates = unemployment.build(
        pd.concat([faster.assign(area="09000"), national.assign(area="01001")]), national
    )
    z = unemployment.Rates(rates).mean_change(to_number("2001Q1"), to_number("2004Q4"))
    sd = np.diff(national.rate.to_numpy().reshape(-1, 3).mean(axis=1)[3:20]).std(ddof=1)
    assert z[["01001", "09001", "09015"]].tolist() == pytest.approx([0, 0.3 / sd, 0.3 / sd])


def test_an_annual_mean_that_holds_the_forecast_quarter_is_not_used(national):
    annual = pd.DataFrame({"area": "01001", "year": range(2000, 2006), "month": 0, "rate": 5.0})
    window = to_number("2001Q1"), to_number("2005Q3")

    def z(year):
        local = annual.assign(rate=annual.rate.mask(annual.year == year, 20))
        return unemployment.Rates(unemployment.build(local, national)).mean_change(*window).item()

    assert z(2005) == z(None) < z(2004)


def test_each_quarter_has_a_fourth_of_its_year_s_change_and_none_from_an_unfinished_year(national):
    rate = [5, 5.4, 5, 5, 7, 20]
    annual = pd.DataFrame({"area": "01001", "year": range(2000, 2006), "month": 0, "rate": rate})
    rates = unemployment.Rates(unemployment.build(annual, national))
    changes = rates.changes(to_number("2001Q3"), to_number("2005Q2")).loc["01001"]
    nation = np.diff(national.rate.to_numpy().reshape(-1, 3).mean(axis=1)[5:22])
    expected = np.repeat([0.1, -0.1, 0, 0.5, NAN], [2, 4, 4, 4, 2])
    assert_allclose(changes, (expected - nation.mean()) / nation.std(ddof=1))


def test_a_short_national_series_names_its_file(national):
    rates = unemployment.build(national.assign(area="01001"), national[:36])
    with pytest.raises(InputError, match=r"UNRATENSA.*2003Q1"):
        unemployment.Rates(rates).mean_change(to_number("2001Q1"), to_number("2004Q4"))
