"""Ours: the bias of every estimator, and the coverage of its 95% intervals."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

from liuwang.config import Config
from liuwang.montecarlo import draws
from liuwang.montecarlo.coverage_designs import DESIGNS
from liuwang.montecarlo.moments import errors_about
from tailbinary.errors import TailBinaryError


def simulate(settings: Config, repetitions: Iterable[int]) -> pd.DataFrame:
    rows = []
    for (name, design), repetition in product(DESIGNS.items(), repetitions):
        rng = draws.stream(settings["seed"], f"experiment3 {name}", repetition)
        try:
            rows += [(name, repetition, "ok", *check) for check in design(rng)]
        except TailBinaryError as error:
            rows.append((name, repetition, type(error).__name__, "", np.nan, np.nan, np.nan))
    columns = ["estimator", "repetition", "status", "quantity", "truth", "estimate", "std_error"]
    return pd.DataFrame(rows, columns=columns)


def summarise(settings: Config, rows: pd.DataFrame) -> pd.DataFrame:
    """A repetition that failed, or gave no interval, counts as not covering."""
    table, total = [], rows.repetition.nunique()
    for estimator in DESIGNS:
        own = rows[(rows.estimator == estimator) & (rows.status == "ok")]
        for quantity, cell in own.groupby("quantity", sort=False):
            covered = (cell.estimate - cell.truth).abs() <= ndtri(0.975) * cell.std_error
            moments = errors_about(cell.estimate, cell.truth)
            table.append(
                {"estimator": estimator, "quantity": quantity}
                | {key: moments[key] for key in ("truth", "bias", "sd", "bias_se")}
                | {"mean_std_error": cell.std_error.mean(), "coverage": covered.sum() / total}
                | {"n_repetitions": total, "n_failed": total - cell.std_error.count()}
            )
    return pd.DataFrame(table)
