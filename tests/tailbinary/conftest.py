import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture(scope="session")
def make_panel():
    """Y follows a Logit on log X with slope 1 + z/2; `w` varies over time and does nothing."""

    def make(seed=0, units=300, periods=30):
        rng = np.random.default_rng(seed)
        unit, t = np.indices((units, periods)).reshape(2, -1)
        z, x = rng.normal(size=units)[unit], np.exp(rng.exponential(0.6, unit.size))
        index = rng.normal(-1, 0.6, units)[unit] + (1 + z / 2) * np.log(x)
        y = (rng.random(unit.size) < expit(index)).astype(int)
        return pd.DataFrame(
            {"id": unit, "t": t, "x": x, "z": z, "w": rng.normal(size=x.size), "y": y}
        )

    return make


@pytest.fixture
def panel(make_panel):
    return make_panel()
