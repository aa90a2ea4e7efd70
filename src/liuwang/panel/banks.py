"""Quarterly charge-off rates and bank characteristics, from the Call Reports as filed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from liuwang import quarters
from liuwang.jobs import logger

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


def build(reports: pd.DataFrame, loans: Sequence[str], charge_offs: str) -> pd.DataFrame:
    """A row for each bank and quarter `t`. Rates are annualised percent of last quarter's stock.

    Each loan type gets `<loan>_rate` and `<loan>_fraction`, its share of all loans.
    """
    filed = reports.assign(t=quarters.to_numbers(reports.quarter))
    filed = filed.sort_values(["bank", "t"], ignore_index=True)
    follows = (filed.bank.diff() == 0) & (filed.t.diff() == 1)

    def previous(series: pd.Series) -> pd.Series:
        return series.shift().where(follows)

    def quarterly(year_to_date: pd.Series) -> pd.Series:
        return year_to_date.where(filed.t % 4 == 0, year_to_date - previous(year_to_date))

    other_income = quarterly(filed.noninterest_income)
    identifiers = ["bank", "cert", "t", "commercial", "head_office_county", "head_office_zip"]
    banks = filed[[*identifiers, "domestic_assets"]].assign(
        log_assets=np.log(filed.assets.where(filed.assets > 0)),
        capital_to_assets=_ratio(filed.equity, filed.assets),
        loans_to_assets=_ratio(filed.loans, filed.assets),
        allowance_to_loans=_ratio(filed.allowance, filed.loans),
        diversification=_ratio(other_income, other_income + quarterly(filed.interest_income)),
        return_on_assets=_ratio(quarterly(filed.net_income), filed.assets),
        overhead_to_assets=_ratio(quarterly(filed.overhead), filed.assets),
    )
    for loan in loans:
        if loan == "ALL":  # what left the allowance, which provisions fill
            losses = quarterly(filed.provisions) - (filed.allowance - previous(filed.allowance))
        else:
            losses = quarterly(filed[f"{loan}_charge_offs"])
            if charge_offs == "net":
                losses -= quarterly(filed[f"{loan}_recoveries"])
        rate = banks[f"{loan}_rate"] = _ratio(400 * losses, previous(filed[f"{loan}_stock"]))
        # All loans are all of the loans, so that outcome takes the paper's fraction, of RRE.
        stock = filed["RRE_stock" if loan == "ALL" else f"{loan}_stock"]
        banks[f"{loan}_fraction"] = _ratio(stock, filed.loans)
        logger.info(
            "%s: of %d bank-quarters, %d have no rate (no item, no quarter before, or no stock) "
            "and %d a negative one",
            *(loan, len(rate), rate.isna().sum(), (rate < 0).sum()),
        )
    return banks


def _ratio(top: pd.Series, bottom: pd.Series) -> pd.Series:
    return top / bottom.where(bottom > 0)
