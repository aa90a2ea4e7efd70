import pandas as pd
import pytest

from tailbinary.data.periods import Calendar
from tailbinary.errors import ColumnError


@pytest.mark.parametrize(
    ("times", "later", "length"),
    [
        ([20093, 20094, 20101], 20102, "3 months"),
        ([200911, 200912, 201001], 201002, "1 month"),
        ([20090930, 20091231, 20100331], 20100630, "3 months"),
        (["2009Q3", "2009Q4", "2010Q1"], "2010Q2", "3 months"),
        ([2009.5, 2009.75, 2010], 2010.25, "0.25 in t"),
        ([1990, 1992, 1994], 1996, "2 in t"),
        (pd.date_range("2009-12-24", periods=3, freq="7D"), pd.Timestamp("2010-01-14"), "7 days"),
    ],
)
def test_consecutive_times_are_consecutive_periods(times, later, length):
    calendar = Calendar.of(times, "t")
    assert [*calendar.periods(times), *calendar.periods([later])] == [0, 1, 2, 3]
    assert calendar.describe() == length


def test_codes_that_may_be_months_or_quarters_are_refused():
    with pytest.raises(ColumnError, match="months or quarters"):
        Calendar.of([200903, 200904, 201001], "t")
