"""One estimation sample: its banks, its standardised X and Z, and who was lost on the way.

Everything is computed from the window alone. Of the forecast quarter, only each bank's outcome is
read, to be scored; its X is last quarter's fall in prices, in the bank's last known market.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from liuwang import quarters
from liuwang.errors import ConfigError, InputError
from liuwang.panel import counties, unemployment
from liuwang.panel.banks import CHARACTERISTICS


@dataclass(frozen=True)
class Panel:
    banks: pd.DataFrame
    markets: pd.DataFrame
    prices: pd.DataFrame
    unemployment: pd.DataFrame

    @classmethod
    def load(cls, paths: Mapping[str, str]) -> "Panel":
        return cls(**{name: pd.read_parquet(paths[name]) for name in cls.__annotations__})


@dataclass(frozen=True)
class Window:
    loan: str
    forecast_quarter: str
    n_quarters: int

    @property
    def origin(self) -> int:
        return quarters.to_number(self.forecast_quarter)

    @property
    def first(self) -> int:
        return self.origin - self.n_quarters

    def __str__(self) -> str:
        return f"{self.loan} over the {self.n_quarters} quarters before {self.forecast_quarter}"


@dataclass(frozen=True)
class Sample:
    """Both frames have bank, t, county, rate, x, z, and the bank's characteristics."""

    window: Window
    history: pd.DataFrame  # the window's rows of the sample's banks, with a rate or without
    target: pd.DataFrame  # the forecast quarter's, with the characteristics of the quarter before
    attrition: dict[str, int]  # banks left after each step
    national_mean: float  # of the fall in prices, which with the SD standardises it
    national_sd: float

    def at_level(self, level_c: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows to fit and the rows to forecast, with y = 1 where the rate exceeds c."""
        history, target = (
            rows.assign(y=(rows.rate > level_c).astype(float).where(rows.rate.notna()))
            for rows in (self.history, self.target)
        )
        return history[history.y.notna()], target


def draw(panel: Panel, window: Window, *, rule: str, max_assets: float) -> Sample:
    loan, origin = window.loan, window.origin
    names = {f"{loan}_rate": "rate", f"{loan}_fraction": "loan_fraction"}
    banks = panel.banks[panel.banks.t.between(window.first, origin)].rename(columns=names)
    rows = banks[banks.t < origin]
    attrition = {"Filed a report in the window": rows.bank.nunique()}

    def keep(mask: pd.Series, step: str, key: str, cure: str) -> pd.DataFrame:
        attrition[step] = rows.bank[mask].nunique()
        if not attrition[step]:
            raise ConfigError(key, f"no bank passes the step '{step}' for {window}", cure)
        return rows[mask]

    rows = keep(
        rows.commercial.fillna(True), "Is a commercial bank", "banks.source", "Check the files"
    )
    small = rows.groupby("bank").domestic_assets.transform("mean") <= max_assets
    rows = keep(small, "Is within the size limit", "banks.max_assets", "Raise it")
    rows = keep(rows.market >= 0, "Has a county", "counties.survey", "Add deposit surveys to sod/")

    local = _Local(panel, window, rule)
    rows = rows.assign(x=local.x(rows), z=local.z[rows.market], county=local.county[rows.market])
    cure = "Add files that cover the window to {}/"
    rows = keep(rows.x.notna(), "Has a house-price index", "raw_dir", cure.format("fhfa"))
    rows["z"] = rows.groupby("bank").z.transform("mean")
    rows = keep(rows.z.notna(), "Has an unemployment rate", "raw_dir", cure.format("laus"))
    keep(rows.rate.notna(), "Has a charge-off rate", "banks.mapping", "Check config/items.yaml")

    rows = rows[["bank", "cert", "t", "market", "county", "rate", "x", "z", *CHARACTERISTICS]]
    rows = rows.assign(survey=local.survey[rows.market])
    latest = rows.drop_duplicates("bank", keep="last").drop(columns=["t", "rate"])
    target = banks.loc[banks.t == origin, ["bank", "t", "rate"]].merge(latest, on="bank")
    target["x"] = local.x(target)
    return Sample(window, rows, target, attrition, local.mean, local.sd)


class _Local:
    """Each market's conditions in one window: weighted means over its counties that have them."""

    def __init__(self, panel: Panel, window: Window, rule: str) -> None:
        self._first = window.first
        prices = panel.prices[panel.prices.t.between(window.first, window.origin)]
        falls = prices.pivot(index="county", columns="t", values="fall")
        falls = falls.reindex(columns=range(window.first, window.origin + 1))
        nation = falls.reindex([counties.NATION]).iloc[0]
        if (lacking := nation.isna() | (falls.count() < 2)).any():
            quarter = quarters.to_label(lacking.idxmax() - 1)
            cause = f"the ZIP3 or the national index has no growth for {quarter}"
            raise InputError("fhfa/", cause, "Save a vintage that covers it, or move the window")
        self.mean, self.sd = float(nation.iloc[:-1].mean()), float(nation.iloc[:-1].std())

        markets = panel.markets
        largest = markets[markets.largest].set_index("market").sort_index()
        self.county, self.survey = largest.county.array, largest.survey.to_numpy()
        code, self._counties = pd.factorize(markets.county)
        weight = markets.largest if rule == "largest_deposits" else markets.share
        self._weights = sparse.csr_array((weight.to_numpy(float), (markets.market, code)))
        self._x = (self._average(falls) - self.mean) / self.sd
        change = unemployment.standardised_change(
            panel.unemployment, window.first, window.origin - 1
        )
        self.z = self._average(change)

    def x(self, rows: pd.DataFrame) -> np.ndarray:
        return self._x[rows.market, rows.t - self._first]

    def _average(self, by_county: pd.DataFrame | pd.Series) -> np.ndarray:
        values = by_county.reindex(self._counties).to_numpy()
        covered = self._weights @ np.isfinite(values).astype(float)
        return self._weights @ np.nan_to_num(values) / np.where(covered > 0, covered, np.nan)
