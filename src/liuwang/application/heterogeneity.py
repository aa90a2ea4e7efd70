"""Table 5: what kind of bank has a high unit effect."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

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
        regressors = complete[list(CHARACTERISTICS)].assign(Intercept=1.0)
        # A collinear characteristic is left out of the fit, and stays here as a blank row.
        table = least_squares(complete.unit_effect, regressors).reindex(list(_LABELS))
        table.insert(0, "characteristic", list(_LABELS.values()))
        table.insert(1, "column", column)
        table.insert(4, "stars", table.p_value.map(stars))
        counts = {"n_banks": len(complete), "n_banks_incomplete": len(banks) - len(complete)}
        tables.append(table.assign(**counts, **banks[_SAMPLE].iloc[0]))
    return pd.concat(tables, ignore_index=True)


def least_squares(y: pd.Series, regressors: pd.DataFrame) -> pd.DataFrame:
    """With HC1 errors and t inference. Importing a library for it would take most of the job.

    The last column is always kept, and each other one unless those kept before it span it.
    """
    scaled = regressors / np.linalg.norm(regressors, axis=0).clip(min=1e-300)
    kept = [regressors.columns[-1]]
    for name in regressors.columns[:-1]:
        if np.linalg.matrix_rank(scaled[[*kept, name]], tol=1e-8) > len(kept):
            kept.append(name)
    x, freedom = regressors[kept].to_numpy(), len(y) - len(kept)
    weights = np.linalg.pinv(x)
    coef = weights @ y.to_numpy()
    se = np.linalg.norm(weights * (y.to_numpy() - x @ coef), axis=1) * np.sqrt(len(y) / freedom)
    p_value = 2 * stdtr(freedom, -np.abs(coef / se))
    return pd.DataFrame({"coef": coef, "se": se, "p_value": p_value}, kept)
