"""Table 5: what kind of bank has a high unit effect."""

import pandas as pd
import pyfixest

from liuwang.errors import ConfigError
from liuwang.panel.banks import CHARACTERISTICS
from tailbinary.results.latex import stars

_LABELS = CHARACTERISTICS | {"Intercept": "Intercept"}
_SAMPLE = ["loan", "forecast_quarter", "n_quarters", "level_c"]


def regress(unit_effects: pd.DataFrame) -> pd.DataFrame:
    """Least squares with heteroskedasticity-robust errors, on banks with every characteristic."""
    tables = []
    for column, banks in unit_effects.groupby("column", sort=False):
        complete = banks.dropna(subset=list(CHARACTERISTICS))
        if len(complete) <= len(_LABELS):
            cause = f"only {len(complete)} switching banks have all {column} characteristics"
            raise ConfigError("application.baseline", cause, "Pick a sample with more banks")
        # A collinear characteristic is left out of the fit, and stays here as a blank row.
        table = _least_squares(complete).reindex(list(_LABELS))
        table.insert(0, "characteristic", list(_LABELS.values()))
        table.insert(1, "column", column)
        table.insert(4, "stars", table.p_value.map(stars))
        counts = {"n_banks": len(complete), "n_banks_incomplete": len(banks) - len(complete)}
        tables.append(table.assign(**counts, **banks[_SAMPLE].iloc[0]))
    return pd.concat(tables, ignore_index=True)


def _least_squares(banks: pd.DataFrame) -> pd.DataFrame:
    """With HC1 errors and t inference."""
    fit = pyfixest.feols(f"unit_effect ~ {' + '.join(CHARACTERISTICS)}", banks, vcov="HC1")
    return pd.DataFrame({"coef": fit.coef(), "se": fit.se(), "p_value": fit.pvalue()})
