"""Times in any spelling and any calendar become the periods that the user would count."""

import numpy as np
import pandas as pd
import pytest

from tailbinary.errors import ArgumentError, ColumnError
from tailbinary.parse.calendar import Calendar


def dates(start, freq, periods=4, **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


def panel_calendar(*units, **options):
    """The calendar of units with these times, in shuffled rows, and each unit's periods."""
    times = pd.concat(map(pd.Series, units), keys=range(len(units))).sample(frac=1, random_state=0)
    calendar = Calendar.of(times, "t", times.index.get_level_values(0).to_numpy(), **options)
    return calendar, [calendar.periods(one).tolist() for one in units]


LONDON = dates("2000-02-01", "MS", 12, tz="Europe/London")
CONSECUTIVE = [
    ([20093, 20094, 20101, 20102], "3 months"),
    ([200911, 200912, 201001, 201002], "1 month"),
    ([20090930, 20091231, 20100331, 20100630], "3 months"),
    ([40086, 40178, 40268, 40359], "3 months"),
    ([18170, 18262, 18352, 18443], "3 months"),
    (["2009Q3", "2009Q4", "2010Q1", "2010Q2"], "3 months"),
    (["Q3 FY2009", "Q4 FY2009", "Q1 FY2010", "Q2 FY2010"], "3 months"),
    (["2009m11", "2009m12", "2010m1", "2010m2"], "1 month"),
    (["2009/11", "2009/12", "2010/1", "2010/2"], "1 month"),
    (["2009-Nov", "2009-Dec", "2010-Jan", "2010-Feb"], "1 month"),
    (["2009h1", "2009h2", "2010h1", "2010h2"], "6 months"),
    (["2009w51", "2009w52", "2010w1", "2010w2"], "1 week"),
    (["2009-W52", "2009-W53", "2010-W01", "2010-W02"], "7 days"),
    (["30/11/2009", "31/12/2009", "31/01/2010", "01/02/2010"], "1 month"),
    (["30NOV2009:00:00:00", "31DEC2009:00:00:00", "31JAN2010:00:00:00", "28FEB2010"], "1 month"),
    (["FY2008", "FY2009", "fy 2010", "FY2011"], "1 in t"),
    (["1998/99", "1999/00", "2000/01", "2001/02"], "1 in t"),
    (["2006-07", "2007-08", "2008-09", "2009-10"], "1 in t"),
    (["2006-2007", "2007-2008", "2008-2009", "2009-2010"], "1 in t"),
    ([2009.5, 2009.75, 2010, 2010.25], "0.25 in t"),
    (["2009,5", "2009,75", "2010", "2010,25"], "0.25 in t"),
    ([2009.625, 2009.875, 2010.125, 2010.375], "0.25 in t"),
    ([2009.83, 2009.92, 2010, 2010.08], "0.0833333 in t"),
    (2009 + np.arange(50, 56) / 52, "0.0192308 in t"),
    ([0.8, 0.9, 1.0, 1.1], "0.1 in t"),
    ([-1, 0, 1, 2], "1 in t"),
    ([1990, 1992, 1994, 1996], "2 in t"),
    (dates("1990", "2YS"), "24 months"),
    (dates("2009-12-24", "7D"), "7 days"),
    (dates("2009-01-05", "28D", 30), "28 days"),
    (dates("2009-01-05", "D", 30), "1 day"),
    (dates("2009-01-05", "B", 30), "1 business day"),
    (dates("2009-01-01", "BME", 30), "1 month"),
    (pd.period_range("2009Q3", periods=4, freq="Q-JUN"), "3 months"),
    (pd.period_range("2009-12-20", periods=4, freq="W").astype(str), "7 days"),
    (LONDON, "1 month"),
    (LONDON.astype(str), "1 month"),
    (LONDON.tz_convert("UTC"), "1 month"),
    (dates("2021-03-25", "D", 8, tz="Europe/London").astype(str), "1 day"),
    (dates("2021-03-25", "D", 8, tz="Europe/London").tz_convert("UTC"), "1 day"),
    (dates("2021-10-30 22:00", "h", 8, tz="Europe/London"), "1 hour"),
    (dates("2021-03-27 22:00", "h", 8, tz="Europe/London").astype(str), "1 hour"),
    (dates("2021-03-27", "12h", 8).tz_localize("Europe/London"), "12 hours"),
]


@pytest.mark.parametrize(
    ("times", "length"),
    CONSECUTIVE,
    ids=lambda value: str(value if isinstance(value, str) else value[0]),
)
def test_consecutive_times_are_consecutive_periods(times, length):
    past, last = list(times[:-1]), [times[-1]]
    calendar, periods = panel_calendar(past, past)
    assert [*periods[0], *calendar.periods(last)] == list(range(len(times)))
    assert calendar.describe() == f"{length}, inferred"
    assert Calendar.of(past, "t").grid == calendar.grid
    assert calendar.labels([0, 2]).tolist() == [past[0], past[2]]


def test_each_firm_may_have_its_own_year_end():
    ends = [dates("1990", f"YE-{month}") for month in ("DEC", "JUN", "JAN")]
    calendar, periods = panel_calendar(*ends)
    assert periods == [[0, 1, 2, 3]] * 3
    assert (calendar.length, calendar.per_year) == ("12 months", 1)
    assert calendar.labels([0, 5]).astype(str).tolist() == ["1990", "1995"]
    assert calendar.periods(["1995-09-30"]) == [5]


def test_each_firm_may_have_its_own_quarters_or_fractions_of_years():
    calendar, periods = panel_calendar(dates("1990", "QE-DEC"), dates("1990", "QE-JAN"))
    assert (periods, calendar.per_year) == ([[0, 1, 2, 3]] * 2, 4)
    assert panel_calendar([2000.5, 2001.5], [2000.25, 2001.25])[1] == [[0, 1]] * 2


def test_years_of_52_or_53_weeks_close_the_nearest_december():
    saturdays = pd.offsets.FY5253(weekday=5, startingMonth=12, variation="nearest")
    weekly = dates("2005-06-01", saturdays, 12)
    assert not weekly.year.is_unique
    calendar, periods = panel_calendar(weekly, dates("2005", "YE", 12))
    assert periods == [list(range(12))] * 2
    assert calendar.labels([4]).astype(str).tolist() == ["2009"]


def test_a_change_of_year_end_keeps_the_years():
    changed = pd.to_datetime(["1990-06-30", "1991-06-30", "1992-09-30", "1994-09-30"])
    assert panel_calendar(changed, dates("1990", "YE"))[1] == [[0, 1, 2, 4], [0, 1, 2, 3]]


def test_where_no_years_fit_the_summary_says_that_the_rows_are_far_apart():
    crowded = dates("1990", "QE")
    calendar, _ = panel_calendar(crowded, dates("1990", "YE", 9))
    assert calendar.describe() == "3 months, inferred, though most rows are 4 or more periods apart"


def test_a_missed_wave_or_a_holiday_stays_a_gap():
    assert panel_calendar(pd.to_datetime(["2000", "2002", "2004", "2007"]))[1] == [[0, 2, 4, 7]]
    assert panel_calendar([1990, 1992], [1991, 1993])[1] == [[0, 2], [1, 3]]
    trading = dates("2021-01-04", "B", 20).delete(10)
    assert np.diff(panel_calendar(trading)[1][0]).tolist() == [1] * 9 + [2] + [1] * 8


def test_a_week_may_end_early_for_a_holiday():
    fridays = pd.to_datetime(["2021-03-19", "2021-03-26", "2021-04-01", "2021-04-09", "2021-04-16"])
    assert panel_calendar(fridays)[1] == [[0, 1, 2, 3, 4]]


@pytest.mark.parametrize(
    ("times", "period", "expected", "per_year"),
    [
        ([1990, 1992, 1996], 1, [0, 2, 6], 1),
        ([1990, 1992, 1996], "year", [0, 2, 6], 1),
        ([1991, 1993, 1997], "2", [0, 1, 3], None),
        ([2009.25, 2009.75, 2010.25], "quarter", [0, 2, 4], 4),
        (["2009Q4", "2010Q2", "2010Q4"], "Quarterly", [0, 2, 4], 4),
        (["2009-03-02", "2010-11-20", "2012-01-15"], "year", [0, 1, 3], 1),
        (["2009-06-30", "2011-06-30", "2015-06-30"], "2 years", [0, 1, 3], None),
        (["2021-01-07", "2021-01-08", "2021-01-11"], "business days", [0, 1, 2], None),
        (["2021-01-07", "2021-01-08", "2021-01-11"], "day", [0, 1, 4], None),
    ],
)
def test_a_stated_period_is_used(times, period, expected, per_year):
    calendar, periods = panel_calendar(times, period=period)
    assert (periods, calendar.per_year) == ([expected], per_year)
    assert "given" in calendar.describe()


def test_without_units_a_stated_period_gathers_the_dates_in_it():
    days = dates("2009-12-30", "D", 40)
    calendar = Calendar.of(days, "t", period="month")
    assert calendar.labels(calendar.periods(days)).equals(days.to_period("M"))


@pytest.mark.parametrize(
    ("times", "period"),
    [([1, 2], "year"), ([1, 2], 0), ([1, 2], -1), (["2009Q1"], 3), (["2009Q1"], "fortnight")],
)
def test_a_period_that_does_not_suit_the_times_is_refused(times, period):
    with pytest.raises(ArgumentError, match="period is"):
        Calendar.of(times, "t", period=period)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([200903, 200904, 201001], "months or quarters"),
        ([2009.3, 2009.4, 2010.1], "as time"),
        ([2009.11, 2009.12, 2010.01], "as time"),
        ([1, np.inf], "as time"),
        (["01/02/2009", "01/03/2009"], "day or the month first"),
        (["spring", "summer"], "holds spring, first in row 0"),
    ],
)
def test_times_that_are_open_to_doubt_are_refused(times, message):
    with pytest.raises(ColumnError, match=message):
        Calendar.of(times, "t")


@pytest.mark.parametrize(
    ("times", "new", "message"),
    [
        (["2009Q1", "2009Q2"], "2009-05", "between two periods"),
        ([1, 2], 2.5, "between two periods"),
        (dates("2021-01-04", "B", 20), "2021-02-06", "between two periods"),
        ([1, 2], "2009Q1", "as it was in the fit"),
    ],
)
def test_new_times_must_be_in_the_calendar_of_the_fit(times, new, message):
    with pytest.raises(ColumnError, match=message):
        Calendar.of(times, "t").periods([new])


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, pd.NaT, "", " ", "NA", "NaT", ".."])
@pytest.mark.parametrize("times", [[1, 2], ["2009Q4", "2010Q1"], list(dates("2009", "D", 2))])
def test_a_missing_time_has_no_period(times, blank):
    values = pd.Series([*times, blank], dtype=object)
    calendar = Calendar.of(values, "t")
    np.testing.assert_array_equal(calendar.periods(values), [0, 1, np.nan])
    assert np.isnan(calendar.periods([blank])).all()


def test_times_of_another_kind_than_the_fit_s_say_which_it_had():
    with pytest.raises(ColumnError, match="numbers here and dates there: write"):
        Calendar.of(dates("2000", "YE"), "t").periods(["2001"])
    with pytest.raises(ColumnError, match="dates here and numbers there: give"):
        Calendar.of([2000, 2001], "t").periods(["2001-12-31"])
