"""A study's results as the claims about banks read them, and how far they are the paper's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from liuwang.report.banks import departures
from liuwang.report.claims import figure

PAPERS_QUARTERS = ("2009Q3", "2009Q4")


@dataclass(frozen=True)
class Banks:
    application: pd.DataFrame
    samples: pd.DataFrame
    heterogeneity: pd.DataFrame
    forecasts: pd.DataFrame
    audit: pd.DataFrame
    robustness_cutoff: pd.DataFrame
    robustness_market: pd.DataFrame
    manifest: dict[str, Any]

    @property
    def can_test(self) -> bool:
        return bool((self.application.data == "real").all())

    @property
    def baseline(self) -> pd.Series:
        return self.forecasts[["loan", "forecast_quarter", "n_quarters", "level_c"]].iloc[0]

    @property
    def log_fall(self) -> np.polynomial.Polynomial:
        """100 times the log fall in prices, as a line in the baseline's X."""
        banks = self.forecasts.dropna(subset=["x", "fall"])
        falls = -100 * np.log1p(-banks.fall / 100)
        return np.polynomial.Polynomial.fit(banks.x, falls, 1).convert()

    def on_baseline_window(self, rows: pd.DataFrame) -> pd.DataFrame:
        window = self.baseline[["forecast_quarter", "n_quarters"]]
        return rows[(rows[window.index] == window).all(axis=1)]

    def estimates(self, table: str, statistic: str) -> pd.DataFrame:
        rows = self.application
        return rows[(rows.table == table) & (rows.statistic == statistic)]

    def audited(self, specification: str, statistic: str = "theta_log_x") -> pd.DataFrame:
        """A row for each loan and level of c of the audit, blank where it has no such figure."""
        rows = self.audit.set_index(["loan", "level_c"])
        chosen = rows[(rows.specification == specification) & (rows.statistic == statistic)]
        return chosen[["value", "std_error", "p_value"]].reindex(rows.index.unique())

    def at_baseline(self, audited: pd.DataFrame) -> pd.Series:
        return audited.reindex([(self.baseline.loan, self.baseline.level_c)]).iloc[0]

    def scope(self) -> str:
        if not self.can_test:
            return (
                "Synthetic data: generated banks cannot test a claim about real ones. The figures "
                "only show the checks at work. The study crisis has real banks."
            )
        loan, quarter, n_quarters, level_c = self.baseline
        cutoffs = self.on_baseline_window(self.samples).query("loan == @loan").cutoff
        fall = -100 * np.expm1(-self.log_fall(cutoffs.mean()) / 100)
        said = [
            f"The baseline is {loan}, {quarter}, T = {n_quarters}, c = {level_c:g}, and its tail "
            f"starts at a {'rise' if fall < 0 else 'fall'} of {figure(abs(fall), '.1f')}%."
        ]
        if (self.application.loan == "ALL").any():
            said.append("Stand-in outcome: net charge-offs on all loans (ALL), judged as RRE is.")
        if others := sorted(set(self.application.forecast_quarter) - set(PAPERS_QUARTERS)):
            said.append(f"Another period: forecasts of {', '.join(others)}, not of late 2009.")
        if changed := departures(self.manifest) + ["the level c"] * bool(level_c):
            said.append(f"Unlike the paper's: {', '.join(changed)}.")
        if len(said) > 1:
            said.append("So a verdict is on this sample, and not on the paper's own.")
        return " ".join(said)
