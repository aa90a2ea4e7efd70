"""Where each bank does business: a market is a bank's counties in one Summary of Deposits."""

import pandas as pd

from liuwang.panel import counties
from liuwang.workflow.jobs import logger

HEAD_OFFICE = 0  # the `survey` of a market that no survey gave


def build(
    banks: pd.DataFrame,
    deposits: pd.DataFrame,
    crosswalk: pd.DataFrame,
    *,
    survey: str,
    head_office_fallback: bool,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`banks` with each row's `market` (-1 for none), and the markets' counties.

    A market's rows have its `survey` year, each county's `share` of deposits, and whether the
    county is the `largest`. The lowest code wins a tie; counties without deposits share equally.
    """
    shares = _shares(deposits)
    surveys = shares.loc[shares.largest, ["cert", "survey", "market"]]
    banks = banks.assign(market=_match(banks, surveys, survey))
    if head_office_fallback:
        office = _head_offices(banks[banks.market < 0], crosswalk)
        code, offices = pd.factorize(office)
        first = len(surveys)
        banks.loc[office.index, "market"] = first + code
        extra = {"market": first + pd.RangeIndex(len(offices)), "county": offices}
        shares = pd.concat(
            [shares, pd.DataFrame(extra).assign(survey=HEAD_OFFICE, share=1.0, largest=True)]
        )
        logger.info("%d banks are placed at their head office", banks.bank[office.index].nunique())
    placed = banks.market.ge(0).groupby(banks.bank).any()
    logger.info("%d of %d banks have no county", (~placed).sum(), len(placed))
    columns = ["market", "survey", "county", "share", "largest"]
    return banks.drop(columns=["head_office_county", "head_office_zip"]), shares[columns]


def _shares(deposits: pd.DataFrame) -> pd.DataFrame:
    table = deposits.assign(county=counties.recode(deposits.county)).rename(
        columns={"year": "survey"}
    )
    table = table.groupby(["cert", "survey", "county"], as_index=False).deposits.sum()
    table = table.sort_values(
        ["cert", "survey", "deposits", "county"], ascending=[True, True, False, True]
    )
    by_market = table.groupby(["cert", "survey"])
    total, largest = by_market.deposits.transform("sum"), by_market.cumcount() == 0
    tied = (by_market.deposits.diff(-1) == 0) & largest & (total > 0)
    logger.info(
        "%d markets have a tie at the top, and %d no deposits",
        tied.sum(),
        (largest & (total <= 0)).sum(),
    )
    share = (table.deposits / total).where(total > 0, 1 / by_market.deposits.transform("size"))
    return table.assign(market=by_market.ngroup(), share=share, largest=largest)


def _match(banks: pd.DataFrame, surveys: pd.DataFrame, rule: str) -> pd.Series:
    """A survey is as of 30 June. Of two that are equally near, the earlier one is taken."""
    when = banks.t // 4 if rule == "nearest" else (banks.t - 1) // 4
    rows = pd.DataFrame(
        {"cert": banks.cert.fillna(-1).astype("int64"), "survey": when.astype("int64")}
    )
    rows = rows.sort_values("survey")
    direction = "nearest" if rule == "nearest" else "backward"
    found = pd.merge_asof(
        rows, surveys.sort_values("survey"), on="survey", by="cert", direction=direction
    )
    return found.market.fillna(-1).astype("int64").set_axis(rows.index)


def _head_offices(banks: pd.DataFrame, crosswalk: pd.DataFrame) -> pd.Series:
    """The county as filed; else one that lies most wholly in the head office's ZIP3."""
    by_zip = crosswalk.sort_values(["weight", "county"]).groupby("zip3").county.last()
    county = banks.head_office_county.fillna(
        banks.head_office_zip.str[:3].map(by_zip).astype("str")
    )
    return counties.recode(county.dropna())
