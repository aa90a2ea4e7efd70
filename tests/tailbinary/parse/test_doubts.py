"""A reading that may be wrong is announced, and a sound one is not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailbinary as tb
from tailbinary.errors import ArgumentError
from tailbinary.parse.labels import warn_of_lookalikes

pytestmark = [
    pytest.mark.filterwarnings("ignore::tailbinary.errors.InferenceWarning"),
    pytest.mark.filterwarnings("error:.*(look alike|like a code|is never)"),
]


@pytest.fixture
def fit(panel):
    def call(values, **keywords):
        data = panel.head(1500)
        data = data.assign(s=np.random.default_rng(0).choice(values, len(data)))
        return tb.tail_logit(data, "y", "x", quantile=0.3, **keywords)

    return call


@pytest.mark.parametrize(
    "pair",
    [
        ("Retail", "RETAIL"),
        ("Retail", "Retail."),
        ("St. Louis", "st  louis"),
        ("Non-farm", "non_farm"),
        ("Zürich", "Zurich"),
        ("Group 1", "group1"),
    ],
)
def test_spellings_that_look_alike_are_named(pair):
    with pytest.warns(UserWarning, match=f"'s' holds '{pair[0]}', '{pair[1]}', which look alike"):
        warn_of_lookalikes(pd.Index([*pair, "Energy"]), "s")


def test_signs_and_figures_tell_names_apart():
    names = [
        "A",
        "A+",
        "A-",
        "<5",
        ">5",
        "5",
        "1.1",
        "11",
        "1-1",
        "1_1",
        "007",
        "7",
        "北京",
        "東京",
    ]
    assert warn_of_lookalikes(pd.Index(names), "s") is None  # any warning is an error here


@pytest.mark.parametrize(
    "role",
    [
        {"controls": "s"},
        {"covariates": "s"},
        {"controls": "C(s)"},
        {"controls": "I(s == 'Retail')"},
        {"absorb": "s"},
        {"cluster": "s"},
    ],
)
def test_lookalikes_are_announced_in_every_role(fit, role):
    fit(["Retail", "Energy", "Mining"], **role)
    with pytest.warns(UserWarning, match="'s' holds '(Retail|RETAIL)', '(Retail|RETAIL)'"):
        fit(["Retail", "Energy", "RETAIL"], **role)


@pytest.mark.parametrize("controls", ["s", "s + w"])
def test_padded_codes_do_not_pass_for_an_amount_in_silence(fit, controls):
    codes = ["01", "02", "10"]
    with pytest.warns(UserWarning, match=r"looks like a code.*C\(s\)"):
        fit(codes, controls=controls)
    assert len(fit(codes, controls="C(s)").params) == len(fit(codes, controls="I(s)").params) + 1


@pytest.mark.parametrize("controls", ["I((s == 'y') | (w > 0))", "I(s.isin(['y', 'yes']) + w)"])
def test_text_that_never_occurs_is_announced(fit, controls):
    with pytest.warns(UserWarning, match="'s' is never 'y'.*holds 'N', 'Y'"):
        fit(["Y", "N"], controls=controls)


def test_namibia_is_a_country_in_a_comparison_too(fit):
    found, expected = (fit([one, "US", "DE"], controls=f"I(s == '{one}')") for one in ("NA", "ZA"))
    assert found.nobs == expected.nobs
    assert_allclose(found.params, expected.params)


def test_a_base_level_may_be_named_as_it_is_written(fit):
    found = fit(["01", "02", "10"], controls="C(s, contr.treatment(base='02'))").params
    assert [name[-6:] for name in found.index[2:]] == ["[T.01]", "[T.10]"]


def test_a_period_is_compared_with_any_other_and_a_later_one_is_predicted(fit):
    quarters = pd.PeriodIndex(["2007Q4", "2008Q3", None], freq="Q")
    found = fit(quarters, controls="I(s >= '2008Q2')")
    new = pd.DataFrame({"x": 50, "s": pd.PeriodIndex(["2007Q4", "2008Q3", "2012Q1"], freq="Q")})
    before, after, later = found.predict(new)
    assert before != after == later


def test_dates_are_ordered_as_text_only_if_that_is_their_order(fit):
    controls = "I(s > '2008-06-01')"
    dates = ["2007-12-31", "2009-01-15"]
    typed = fit(pd.to_datetime(dates), controls=controls)
    assert_allclose(fit(dates, controls=controls).params, typed.params)
    with pytest.raises(ArgumentError, match="orders 's' as text"):
        fit(["31/12/2007", "15/01/2009"], controls=controls)


@pytest.mark.parametrize(
    ("values", "keywords", "doubt"),
    [
        (["farm", "mine", "shop"], {"controls": "I(s.isin(['farm', 'Mine']))"}, "never 'Mine'"),
        (["AAA", "BB", "BBB"], {"controls": "I(s >= 'BBB')"}, "by the alphabet"),
        (pd.date_range("2008", periods=60), {"controls": "I(s > '01/02/2008')"}, "month to come"),
        (np.arange(2e7, 2e7 + 60).astype("float32"), {"cluster": "s"}, "may have merged"),
    ],
)
def test_a_doubtful_comparison_or_identifier_is_announced(fit, values, keywords, doubt):
    with pytest.warns(UserWarning, match=doubt):
        fit(values, **keywords)
