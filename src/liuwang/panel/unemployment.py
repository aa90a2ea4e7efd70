"""Unemployment rates by county, and the covariate Z that a window makes of them."""

import numpy as np
import pandas as pd

from liuwang import quarters
from liuwang.errors import InputError
from liuwang.panel import counties
from liuwang.workflow.jobs import logger

_CONNECTICUT = [f"09{county:03d}" for county in range(1, 16, 2)]


def build(local: pd.DataFrame, national: pd.DataFrame) -> pd.DataFrame:
    """Mean rates over `span` quarters that end at `t`: 1, or 4 if the counties' data is annual.

    The nation has both spans. A period with a month missing is left out.
    """
    local = local.rename(columns={"area": "county"})
    is_county = ~local.county.str.endswith("000")
    span = 1 if (local.month[is_county] > 0).any() else 4
    rates = _means(local, span)
    # The BLS now gives Connecticut's planning regions, which no other source here uses.
    absent = sorted(set(_CONNECTICUT) - set(rates.county))
    state = rates[rates.county == "09000"]
    if absent:
        source = "take the state's rate" if len(state) else "have no rate, and nor has the state"
        logger.info("%d Connecticut counties %s", len(absent), source)
    rates = pd.concat([rates, *(state.assign(county=county) for county in absent)])
    rates = counties.merge_values(rates[~rates.county.str.endswith("000")], "rate", ["t", "span"])
    nation = national.assign(county=counties.NATION)
    return pd.concat([rates, _means(nation, 1), _means(nation, 4)], ignore_index=True)


class Rates:
    """What `build` gives, as counties by quarters, and the two readings of Z.

    In both, only periods that end by the window's `last` quarter count, so an annual mean never
    holds the forecast quarter. Changes are in SDs of the nation's quarterly changes.
    """

    def __init__(self, rates: pd.DataFrame) -> None:
        is_nation = rates.county == counties.NATION
        self._span = int(rates.span[~is_nation].max())
        self._local = rates[~is_nation].pivot(index="county", columns="t", values="rate")
        self._nation = rates[is_nation].pivot(index="t", columns="span", values="rate")

    def mean_change(self, first: int, last: int) -> pd.Series:
        """Each county's mean quarterly change over the window, less the nation's.

        The nation's is taken over the very periods that the county has.
        """
        sd, t = self._national_changes(first, last).std(ddof=1), np.arange(first - 1, last + 1)
        gaps = self._local.reindex(columns=t).to_numpy() - self._national(self._span, t).to_numpy()
        known, county = np.isfinite(gaps), np.arange(len(gaps))
        start, end = known.argmax(axis=1), t.size - 1 - known[:, ::-1].argmax(axis=1)
        long_enough = end - start >= max((last - first + 1) // 2 - self._span + 1, 1)
        change = pd.Series(gaps[county, end] - gaps[county, start], self._local.index)
        return (change / (end - start) / sd)[long_enough].dropna()

    def changes(self, first: int, last: int) -> pd.DataFrame:
        """Each county's change in each quarter, less the nation's mean change over the window.

        A change between annual means is spread over the four quarters of the later year.
        """
        national, span = self._national_changes(first, last), self._span
        levels = self._local.reindex(columns=range(first - span, last + 1))
        at_ends = levels.diff(span, axis=1) / span
        ends = [t + (span - 1 - t % span) for t in range(first, last + 1)]
        spread = at_ends.reindex(columns=ends).set_axis(range(first, last + 1), axis=1)
        return (spread - national.mean()) / national.std(ddof=1)

    def _national_changes(self, first: int, last: int) -> np.ndarray:
        quarterly = self._national(1, np.arange(first - 1, last + 1))
        if quarterly.isna().any():
            raise InputError(
                "laus/UNRATENSA.csv",
                f"there is no national rate for {quarters.to_label(quarterly.isna().idxmax())}",
                "Save FRED's whole series there",
            )
        return np.diff(quarterly)

    def _national(self, span: int, t: np.ndarray) -> pd.Series:
        return self._nation.reindex(index=t, columns=[span])[span]


def _means(rates: pd.DataFrame, span: int) -> pd.DataFrame:
    months = rates[rates.month > 0]
    end = 4 * months.year + (3 if span == 4 else (months.month - 1) // 3)
    periods = months.groupby(["county", end.rename("t")]).rate.agg(["mean", "size"])
    means = periods.loc[periods["size"] == 3 * span, "mean"].rename("rate").reset_index()
    if span == 4:
        annual = rates[rates.month == 0]
        means = pd.concat([annual.assign(t=4 * annual.year + 3)[["county", "t", "rate"]], means])
    return means.drop_duplicates(["county", "t"]).assign(span=span)
