"""One estimation sample: its banks, its standardised X and Z, and who was lost on the way.

Everything is computed from the window alone. Of the forecast quarter, only each bank's outcome is
read, to be scored; its X is last quarter's fall in prices, in the bank's last known market.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from liuwang import quarters
from liuwang.errors import ConfigError, InputError
from liuwang.panel import counties, unemployment
from liuwang.panel.banks import CHARACTERISTICS

RULES = ("largest_deposits", "deposit_weighted")
Z_AVERAGES = ("window", "own_quarters")


@dataclass(frozen=True)
class Panel:
    banks: pd.DataFrame
    markets: pd.DataFrame
    prices: pd.DataFrame
    unemployment: pd.DataFrame

    @classmethod
    def load(cls, paths: Mapping[str, str]) -> "Panel":
        return cls(**{name: pd.read_parquet(paths[name]) for name in cls.__annotations__})

    # Every window is cut from the next three.

    @cached_property
    def falls(self) -> pd.DataFrame:
        """Counties by quarters."""
        return self.prices.pivot(index="county", columns="t", values="fall")

    @cached_property
    def rates(self) -> "unemployment.Rates":
        return unemployment.Rates(self.unemployment)

    @cached_property
    def places(self) -> "_Places":
        return _Places(self.markets)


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
    history: pd.DataFrame  # its banks' rows in the window, rated or not, under the panel's index
    target: pd.DataFrame  # the forecast quarter's, with the characteristics of the quarter before
    attrition: dict[str, int]  # banks left after each step
    national_mean: float  # of the fall in prices, which with the SD standardises it
    national_sd: float
    county_x: pd.DataFrame  # X of each county, in the window's quarters

    def at_level(self, level_c: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows to fit and the rows to forecast, with y = 1 where the rate exceeds c."""
        history, target = (
            rows.assign(y=(rows.rate > level_c).astype(float).where(rows.rate.notna()))
            for rows in (self.history, self.target)
        )
        return history[history.y.notna()], target


def draw(
    panel: Panel, window: Window, *, rule: str, max_assets: float, z_average: str = "window"
) -> Sample:
    """`z_average` is what Z is a mean over: the whole `window`, or the bank's `own_quarters`."""
    loan, origin = window.loan, window.origin
    banks = panel.banks.rename(
        columns={f"{loan}_rate": "rate", f"{loan}_fraction": "loan_fraction"}
    )
    # The steps read few columns, and the others are copied once, for the rows that are left.
    rows = banks[["bank", "t", "market", "commercial", "domestic_assets"]]
    rows = rows[rows.t.between(window.first, origin - 1)]
    attrition = {"Filed a report in the window": _n_banks(rows.bank.to_numpy())}

    def keep(mask: pd.Series, step: str, key: str, cure: str) -> pd.DataFrame:
        attrition[step] = _n_banks(rows.bank.to_numpy()[mask.to_numpy(bool)])
        if not attrition[step]:
            raise ConfigError(key, f"no bank passes the step '{step}' for {window}", cure)
        return rows[mask]

    rows = keep(
        rows.pop("commercial").fillna(True),
        "Is a commercial bank",
        "banks.source",
        "Check the files",
    )
    small = rows.pop("domestic_assets").groupby(rows.bank).transform("mean") <= max_assets
    rows = keep(small, "Is within the size limit", "banks.max_assets", "Raise it")
    rows = keep(rows.market >= 0, "Has a county", "counties.survey", "Add deposit surveys to sod/")

    local = _Local(panel, window, rule)
    rows = rows.assign(x=local.x(rows))
    cure = "Add files that cover the window to {}/"
    rows = keep(rows.x.notna(), "Has a house-price index", "raw_dir", cure.format("fhfa"))
    rows["z"] = local.z(rows, z_average).groupby(rows.bank).transform("mean")
    rows = keep(rows.z.notna(), "Has an unemployment rate", "raw_dir", cure.format("laus"))
    rows = pd.concat([rows, banks.loc[rows.index, ["cert", "rate", *CHARACTERISTICS]]], axis=1)
    keep(rows.rate.notna(), "Has a charge-off rate", "banks.mapping", "Check config/items.yaml")

    places = panel.places
    rows = rows.assign(county=places.county[rows.market], survey=places.survey[rows.market])
    latest = rows[rows.bank != rows.bank.shift(-1)].drop(columns=["t", "rate"])
    target = banks.loc[banks.t == origin, ["bank", "t", "rate"]].merge(latest, on="bank")
    target["x"] = local.x(target)
    return Sample(window, rows, target, attrition, local.mean, local.sd, local.county_x)


def _n_banks(bank: np.ndarray) -> int:
    """The panel is sorted by bank."""
    return int(np.count_nonzero(np.diff(bank))) + min(bank.size, 1)


class _Places:
    """Each market's largest county and its survey, and its counties' weights under each rule."""

    def __init__(self, markets: pd.DataFrame) -> None:
        largest = markets[markets.largest].set_index("market").sort_index()
        self.county, self.survey = largest.county.array, largest.survey.to_numpy()
        code, self._counties = pd.factorize(markets.county)
        self._weights = {
            rule: sparse.csr_array((weight.to_numpy(float), (markets.market, code)))
            for rule, weight in zip(RULES, (markets.largest, markets.share), strict=True)
        }
        for weights in self._weights.values():
            weights.eliminate_zeros()

    def average(self, by_county: pd.DataFrame | pd.Series, rule: str) -> np.ndarray:
        """For each market, over those of its counties that have a value."""
        values, weights = by_county.reindex(self._counties).to_numpy(), self._weights[rule]
        covered = weights @ np.isfinite(values).astype(float)
        covered[covered == 0] = np.nan
        return weights @ np.nan_to_num(values) / covered


class _Local:
    """Each market's conditions in one window."""

    def __init__(self, panel: Panel, window: Window, rule: str) -> None:
        self._panel, self._window, self._rule = panel, window, rule
        falls = panel.falls.reindex(columns=range(window.first, window.origin + 1))
        nation = falls.reindex([counties.NATION]).iloc[0]
        if (lacking := nation.isna() | (falls.count() < 2)).any():
            quarter = quarters.to_label(lacking.idxmax() - 1)
            cause = f"the ZIP3 or the national index has no growth for {quarter}"
            raise InputError("fhfa/", cause, "Save a vintage that covers it, or move the window")
        self.mean, self.sd = float(nation.iloc[:-1].mean()), float(nation.iloc[:-1].std())
        self.county_x = (falls.iloc[:, :-1] - self.mean) / self.sd
        self._falls = panel.places.average(falls, rule)

    def x(self, rows: pd.DataFrame) -> np.ndarray:
        return (self._falls[rows.market, rows.t - self._window.first] - self.mean) / self.sd

    def z(self, rows: pd.DataFrame, average: str) -> pd.Series:
        """On each row, the change in unemployment of which the bank's Z is the mean."""
        rates, places, first = self._panel.rates, self._panel.places, self._window.first
        span = first, self._window.origin - 1
        if average == "window":
            values = places.average(rates.mean_change(*span), self._rule)[rows.market]
        else:
            values = places.average(rates.changes(*span), self._rule)[rows.market, rows.t - first]
        return pd.Series(values, rows.index)
