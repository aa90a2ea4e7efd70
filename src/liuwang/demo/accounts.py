"""Balance sheets and income statements: whole thousands of dollars, banks by quarters."""

import numpy as np
import pandas as pd

from liuwang.demo.banks import is_open
from liuwang.demo.timeline import TIME

Accounts = dict[str, np.ndarray]

# A positive charge-off rate is lognormal, so that levels of c from 0.01 to 1 percent all bite.
_MEDIAN_RATE = 0.3
_LOG_SD_OF_RATE = 1.4
_SHARE_WITHOUT_CRE = 0.01
_TAX_RATE = 0.3


def draw_accounts(
    banks: pd.DataFrame,
    assets: np.ndarray,
    probabilities: dict[str, np.ndarray],
    may_revise: np.ndarray,
    rng: np.random.Generator,
) -> Accounts:
    """Stocks at the end of each quarter, and flows for the year to date.

    `probabilities` are those of a positive charge-off of RRE and of CRE. Where `may_revise`, a
    bank now and then takes back part of what it charged off earlier in the year.
    """

    def ratio(typical: float, trait: str, spread: float, noise: float = 0.02) -> np.ndarray:
        level = spread * banks[[trait]].to_numpy()
        return typical * np.exp(level + rng.normal(0, noise, assets.shape))

    loans = np.minimum(ratio(0.6, "lending", 0.15), 0.95) * assets
    has_cre = rng.random((len(banks), 1)) > _SHARE_WITHOUT_CRE
    stocks = {
        "RRE": np.minimum(ratio(0.25, "residential", 0.4), 0.55) * loans,
        "CRE": np.minimum(ratio(0.17, "commercial", 0.4), 0.35) * loans * has_cre,
        "home_equity": ratio(0.015, "residential", 0.3) * loans,
    }
    stocks["other"] = loans - sum(stocks.values())
    probabilities = probabilities | {
        "home_equity": np.full(assets.shape, 0.05),
        "other": np.full(assets.shape, 0.7),
    }
    accounts = {
        "domestic_assets": assets,
        "foreign_assets": (0.1 * assets * has_foreign_offices(banks)[:, None]).round(),
        "loans": loans.round(),
        "equity": (ratio(0.1, "capital", 0.25) * assets).round(),
        "allowance": (ratio(0.013, "allowance", 0.3) * loans).round(),
    }

    opened = is_open(banks)
    net_charge_offs = np.zeros(assets.shape)
    for loan, stock in stocks.items():
        accounts[f"{loan}_stock"] = stock.round()
        charge_offs = _draw_charge_offs(stock.round(), probabilities[loan], rng) * opened
        charge_offs -= _draw_revisions(charge_offs, may_revise, rng)
        recovered = rng.uniform(0, 0.4, assets.shape) * np.maximum(_lag(charge_offs), 0)
        recoveries = recovered.round()
        net_charge_offs += charge_offs - recoveries
        accounts[f"{loan}_charge_offs"] = _year_to_date(charge_offs)
        accounts[f"{loan}_recoveries"] = _year_to_date(recoveries)

    flows = {
        "provisions": accounts["allowance"] - _lag(accounts["allowance"]) + net_charge_offs,
        "interest_income": (ratio(0.0155, "lending", 0.05, 0.04) * assets).round(),
        "noninterest_income": (ratio(0.0018, "fees", 0.5, 0.15) * assets).round(),
        "overhead": (ratio(0.0072, "costs", 0.2, 0.06) * assets).round(),
    }
    # Interest expense takes 40 percent of interest income.
    revenue = 0.6 * flows["interest_income"] + flows["noninterest_income"]
    pretax = revenue - flows["overhead"] - flows["provisions"]
    flows["net_income"] = ((1 - _TAX_RATE) * pretax).round()
    return accounts | {name: _year_to_date(flow * opened) for name, flow in flows.items()}


def has_foreign_offices(banks: pd.DataFrame) -> np.ndarray:
    return (banks["is_large"] & (banks["size"] > 0)).to_numpy()


def _draw_charge_offs(
    stock: np.ndarray, probability: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    rate = rng.lognormal(np.log(_MEDIAN_RATE), _LOG_SD_OF_RATE, stock.shape)
    # The rate is annualised and in percent. Rounding up keeps a small charge-off positive.
    amount = np.ceil(np.minimum(rate, 40) / 400 * _lag(stock))
    return amount * (rng.random(stock.shape) < probability)


def _draw_revisions(
    charge_offs: np.ndarray, may_revise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    revises = may_revise & (charge_offs == 0) & (TIME % 1 > 0)
    return (_lag(charge_offs) // 2) * (revises & (rng.random(charge_offs.shape) < 0.05))


def _lag(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:, :1], values[:, :-1]], axis=1)


def _year_to_date(flows: np.ndarray) -> np.ndarray:
    return flows.reshape(len(flows), -1, 4).cumsum(axis=2).reshape(flows.shape)
