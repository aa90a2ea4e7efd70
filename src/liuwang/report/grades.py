"""The rules by which one of our numbers agrees with the published one."""

from pathlib import Path

import numpy as np
import pandas as pd

from liuwang.workflow.jobs import load_results

AGREES, KNOWN, UNEXPLAINED, UNGRADED = (
    "agrees",
    "differs for a known reason",
    "differs unexplained",
    "not graded",
)

# Simulations: with 3.5 standard errors, 130 correct cells all agree about 19 times in 20.
STANDARD_ERRORS = 3.5
PUBLISHED_REPETITIONS = 1000
# The application: the agencies revise their files, so one standard error, or else 5%.
REVISION_SHARE = 0.05


def published(name: str) -> pd.DataFrame:
    return load_results(Path(__file__).with_name("published") / f"{name}.csv")


def monte_carlo_tolerance(
    std_error: pd.Series, repetitions: pd.Series, digits: np.ndarray
) -> pd.Series:
    """Both runs have simulation error; the paper's is ours, scaled to its repetitions."""
    both = std_error * np.sqrt(1 + repetitions / PUBLISHED_REPETITIONS)
    return STANDARD_ERRORS * both + 0.5 * 10.0**-digits


def revision_tolerance(value: pd.Series, std_error: pd.Series) -> pd.Series:
    return std_error.fillna(REVISION_SHARE * value.abs()) + 0.005


def agrees(table: pd.DataFrame) -> pd.Series:
    return (table.ours - table.published).abs() <= table.tolerance


def grade(table: pd.DataFrame, ungraded_because: str = "") -> pd.DataFrame:
    """From `ours`, `published`, `tolerance`, and the `reason` that is known for any difference."""
    if ungraded_because:
        return table.assign(tolerance=np.nan, grade=UNGRADED, reason=ungraded_because)
    close = agrees(table)
    grades = np.select([close, table.reason != ""], [AGREES, KNOWN], UNEXPLAINED)
    return table.assign(grade=grades, reason=table.reason.mask(close, ""))
