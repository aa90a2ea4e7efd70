"""Unemployment rates by county, and the covariate Z that a window makes of them."""

import numpy as np
import pandas as pd

from liuwang import quarters
from liuwang.errors import InputError
from liuwang.jobs import logger
from liuwang.panel import counties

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


def standardised_change(rates: pd.DataFrame, first: int, last: int) -> pd.Series:
    """Each county's mean quarterly change over the window, standardised by the national series.

    Only periods that end by `last` count, so an annual mean never holds the forecast quarter.
    The national mean change is taken over the very periods that the county has.
    """
    is_nation = rates.county == counties.NATION
    span = int(rates.span[~is_nation].max())
    nation = rates[is_nation].set_index(["span", "t"]).rate
    quarterly = nation.get(1, pd.Series()).reindex(range(first - 1, last + 1))
    if quarterly.isna().any():
        raise InputError(
            "laus/UNRATENSA.csv",
            f"there is no national rate for {quarters.to_label(quarterly.isna().idxmax())}",
            "Save FRED's whole series there",
        )
    rows = rates[~is_nation & rates.t.between(first - 1, last)].sort_values("t")
    rows = rows.assign(gap=rows.rate - nation[span].reindex(rows.t).to_numpy()).dropna()
    ends = rows.groupby("county")[["t", "gap"]]
    change = ends.last() - ends.first()
    long_enough = change.t >= (last - first + 1) // 2 - span + 1
    return (change.gap / change.t)[long_enough & (change.t > 0)] / np.diff(quarterly).std(ddof=1)


def _means(rates: pd.DataFrame, span: int) -> pd.DataFrame:
    months = rates[rates.month > 0]
    end = 4 * months.year + (3 if span == 4 else (months.month - 1) // 3)
    periods = months.groupby(["county", end.rename("t")]).rate.agg(["mean", "size"])
    means = periods.loc[periods["size"] == 3 * span, "mean"].rename("rate").reset_index()
    if span == 4:
        annual = rates[rates.month == 0]
        means = pd.concat([annual.assign(t=4 * annual.year + 3)[["county", "t", "rate"]], means])
    return means.drop_duplicates(["county", "t"]).assign(span=span)
