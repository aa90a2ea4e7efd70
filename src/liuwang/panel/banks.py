"""Quarterly charge-off rates and bank characteristics, from the Call Reports as filed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from liuwang import quarters
from liuwang.sources import items
from liuwang.workflow.jobs import logger

# Columns, with their labels in Table 5.
CHARACTERISTICS = {
    "log_assets": "Log assets",
    "loan_fraction": "Loan frac.",
    "capital_to_assets": "Capital-assets",
    "loans_to_assets": "Loan-assets",
    "allowance_to_loans": "ALLL-loan",
    "diversification": "Diversification",
    "return_on_assets": "Ret. on assets",
    "overhead_to_assets": "OCA",
}


def build(
    reports: pd.DataFrame, loans: Sequence[str], charge_offs: str, restarted_quarters: str = "keep"
) -> pd.DataFrame:
    """A row for each bank and quarter `t`. Rates are annualised percent of last quarter's stock.

    Each loan type gets `<loan>_rate` and `<loan>_fraction`, its share of all loans, and a rate
    under each other mapping in `reports`. A quarter is `restarted` if year-to-date interest income
    fell: after an acquisition the year's sums can start again, and differences then mean nothing.
    """
    filed = reports.assign(t=quarters.to_numbers(reports.quarter))
    filed = filed.sort_values(["bank", "t"], ignore_index=True)
    follows = (filed.bank.diff() == 0) & (filed.t.diff() == 1)

    def previous(series: pd.Series) -> pd.Series:
        return series.shift().where(follows)

    opens_year = filed.t % 4 == 0
    restarted = ~opens_year & (filed.interest_income < previous(filed.interest_income))
    logger.info("%d bank-quarters restart the year (%s)", restarted.sum(), restarted_quarters)

    def quarterly(year_to_date: pd.Series) -> pd.Series:
        flow = year_to_date.where(opens_year, year_to_date - previous(year_to_date))
        return flow.mask(restarted) if restarted_quarters == "drop" else flow

    def charge_off_rate(loan: str, series: pd.DataFrame) -> pd.Series:
        if loan == "ALL":  # what left the allowance, which provisions fill
            losses = quarterly(series.provisions) - (series.allowance - previous(series.allowance))
        else:
            losses = quarterly(series[f"{loan}_charge_offs"])
            if charge_offs == "net":
                losses -= quarterly(series[f"{loan}_recoveries"])
        return _ratio(400 * losses, previous(series[f"{loan}_stock"]))

    other_income = quarterly(filed.noninterest_income)
    identifiers = ["bank", "cert", "t", "commercial", "head_office_county", "head_office_zip"]
    banks = filed[[*identifiers, "domestic_assets"]].assign(
        restarted=restarted,
        log_assets=np.log(filed.assets.where(filed.assets > 0)),
        capital_to_assets=_ratio(filed.equity, filed.assets),
        loans_to_assets=_ratio(filed.loans, filed.assets),
        allowance_to_loans=_ratio(filed.allowance, filed.loans),
        diversification=_ratio(other_income, other_income + quarterly(filed.interest_income)),
        return_on_assets=_ratio(quarterly(filed.net_income), filed.assets),
        overhead_to_assets=_ratio(quarterly(filed.overhead), filed.assets),
    )
    for loan in loans:
        rate = banks[f"{loan}_rate"] = charge_off_rate(loan, filed)
        # All loans are all of the loans, so that outcome takes the paper's fraction, of RRE.
        stock = filed["RRE_stock" if loan == "ALL" else f"{loan}_stock"]
        banks[f"{loan}_fraction"] = _ratio(stock, filed.loans)
        logger.info(
            "%s: of %d bank-quarters, %d have no rate (no item, no quarter before, or no stock) "
            "and %d a negative one",
            *(loan, len(rate), rate.isna().sum(), (rate < 0).sum()),
        )
    for mapping in items.other_mappings(filed):
        prefix = items.under(mapping, "")
        series = filed[[name for name in filed if name.startswith(prefix)]]
        series.columns = series.columns.str.removeprefix(prefix)
        for loan in loans:
            banks[items.under(mapping, f"{loan}_rate")] = charge_off_rate(loan, series)
    return banks


def _ratio(top: pd.Series, bottom: pd.Series) -> pd.Series:
    return top / bottom.where(bottom > 0)
