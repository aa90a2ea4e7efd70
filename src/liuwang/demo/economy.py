"""House prices and unemployment through a boom and a regional bust, rounded as published."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from liuwang.demo import geography
from liuwang.demo.timeline import TIME

CONNECTICUT = "09"

# Both paths are stylised, by year, and interpolated. House prices: percent a quarter.
_TREND_GROWTH = 0.9
_HOUSING_CYCLE = {
    1995: -0.1,
    2000: 0.6,
    2003: 0.6,
    2004.5: 2.0,
    2005.5: 1.9,
    2006.5: 0.0,
    2007.5: -1.6,
    2008: -2.2,
    2008.5: -4.0,
    2009: -1.4,
    2009.25: -3.5,
    2010: -2.2,
}
_UNEMPLOYMENT = {
    1995: 5.6,
    2000.5: 4.0,
    2003.5: 6.0,
    2007: 4.5,
    2008.25: 5.2,
    2009.5: 9.4,
    2010: 10,
}


@dataclass(frozen=True)
class Economy:
    """Price indexes have a column for each quarter, unemployment rates one for each month."""

    counties: pd.DataFrame
    crosswalk: pd.DataFrame
    zip3_prices: pd.DataFrame
    national_prices: np.ndarray
    county_unemployment: pd.DataFrame
    state_unemployment: pd.DataFrame
    national_unemployment: np.ndarray


def draw_economy(n_counties: int, rng: np.random.Generator) -> Economy:
    counties = geography.draw_counties(n_counties, rng)
    areas, crosswalk = geography.draw_zip_codes(counties, rng)
    cycle = _path(_HOUSING_CYCLE, TIME) + rng.normal(0, 0.25, len(TIME))
    local_shocks = 0.65 * rng.standard_t(4, (len(areas), len(TIME)))
    growth = _TREND_GROWTH + np.outer(areas["exposure"], cycle) + local_shocks

    national, by_county = _draw_unemployment(counties, rng)
    state = by_county.index.str[:2]
    by_state = by_county.groupby(state).mean().round(1)
    # The BLS no longer publishes Connecticut's counties, so the state's rate stands for them.
    by_county.loc[state == CONNECTICUT] = by_state.loc[CONNECTICUT].to_numpy()
    return Economy(
        counties=counties,
        crosswalk=crosswalk,
        zip3_prices=pd.DataFrame(_price_index(growth), index=areas["zip3"]),
        national_prices=_price_index(_TREND_GROWTH + cycle),
        county_unemployment=by_county,
        state_unemployment=by_state,
        national_unemployment=national,
    )


def _draw_unemployment(
    counties: pd.DataFrame, rng: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    months = TIME[0] + np.arange(3 * len(TIME)) / 12
    national = _path(_UNEMPLOYMENT, months) * (1 + 0.06 * np.cos(2 * np.pi * (months - 1 / 12)))
    n = len(counties)
    sensitivity = 0.7 + 0.25 * counties["exposure"].to_numpy() + rng.normal(0, 0.25, n)
    log_rate = (
        np.log(5.3)
        + rng.normal(0, 0.25, (n, 1))
        + np.outer(sensitivity, np.log(national / 5.3))
        + rng.normal(0, 0.04, (n, len(months)))
    )
    return national.round(1), pd.DataFrame(np.exp(log_rate).round(1), index=counties["county"])


def _path(knots: dict[float, float], time: np.ndarray) -> np.ndarray:
    return np.interp(time, list(knots), list(knots.values()))


def _price_index(growth: np.ndarray) -> np.ndarray:
    """100 in the first quarter, from log growth in percent."""
    return (100 * np.exp((growth.cumsum(axis=-1) - growth[..., :1]) / 100)).round(2)
