"""Summaries across repetitions, each with its Monte Carlo standard error."""

import numpy as np
import pandas as pd


def errors_about(estimates: pd.Series, truth: pd.Series | float) -> dict[str, float]:
    """Over the finite estimates; `n_undefined` counts the others."""
    errors = estimates - truth
    errors = errors[np.isfinite(errors)]
    n, sd, rmse = len(errors), errors.std(), np.sqrt((errors**2).mean())
    root = np.sqrt(n) or np.nan
    return {
        "bias": errors.mean(),
        "sd": sd,
        "rmse": rmse,
        "truth": np.mean(truth),
        "median_error": errors.median(),
        "bias_se": sd / root,
        "sd_se": ((errors - errors.mean()) ** 2).std() / (2 * sd * root) if sd else 0.0,
        "rmse_se": (errors**2).std() / (2 * rmse * root) if rmse else 0.0,
        "n_repetitions": len(estimates),
        "n_undefined": len(estimates) - n,
    }
