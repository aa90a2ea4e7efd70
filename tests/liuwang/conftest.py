"""Small panels with a known model, built in memory."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from liuwang.application.fits import Method
from liuwang.panel.banks import CHARACTERISTICS
from liuwang.panel.counties import NATION
from liuwang.panel.sample import Panel, Window

WINDOW = Window("RRE", "2009Q4", 40)


@pytest.fixture(scope="session")
def window():
    return WINDOW


@pytest.fixture(scope="session")
def method():
    return Method("largest_deposits", 1e6, 0.9, "analytical")


@pytest.fixture(scope="session")
def world():
    """Prices fall everywhere at the end. `local` is the coefficient on a bank's own log X, and
    `common` that on the nation's fall, which reaches every bank whatever its own prices do.
    `statewide` is that on a shock to each state, which then moves its counties' prices too."""

    def build(local, common, n_banks=4000, n_states=40, statewide=0):
        rng = np.random.default_rng(0)
        t = np.arange(WINDOW.first - 1, WINDOW.origin + 1)
        counties = [f"{1 + i % n_states:02}{1 + i // n_states:03}" for i in range(n_banks // 4)]
        nation = rng.normal(0, 0.3, t.size)
        nation[-8:] += [1, 4, 2, 5, 1.5, 3, 2, 4]
        falls = np.vstack([nation + rng.standard_t(4, (len(counties), t.size)), nation])
        shocks = np.zeros((len(counties), t.size))
        if statewide:
            shocks = rng.normal(0, 1.5, (n_states, t.size))[np.arange(len(counties)) % n_states]
            falls[:-1] += shocks
        x = (falls - nation[1:-1].mean()) / nation[1:-1].std(ddof=1)
        home = np.arange(n_banks) % len(counties)
        index = rng.normal(-1, 1, (n_banks, 1)) + local * np.log(x[home].clip(0.2)) + common * x[-1]
        index += statewide * shocks[home]
        rate = (rng.random(index.shape) < expit(index)) * rng.lognormal(-1, 1, index.shape)
        bank = np.repeat(np.arange(n_banks), t.size)
        banks = pd.DataFrame({"bank": bank, "cert": bank, "t": np.tile(t, n_banks)}).assign(
            market=home[bank], commercial=True, domestic_assets=1.0, RRE_rate=rate.ravel()
        )
        banks[[name.replace("loan_", "RRE_") for name in CHARACTERISTICS]] = 1.0
        markets = pd.DataFrame({"market": range(len(counties)), "county": counties})
        cells = pd.MultiIndex.from_product([[*counties, NATION], t], names=["county", "t"])
        cells = cells.to_frame(index=False)
        return Panel(
            banks,
            markets.assign(survey=2000, share=1.0, largest=True),
            cells.assign(fall=falls.ravel()),
            cells.assign(span=1, rate=rng.uniform(4, 6, len(cells))),
        )

    return build
