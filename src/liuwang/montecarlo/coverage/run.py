"""Each design's repetitions, and their summary."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from liuwang import Config
from liuwang.montecarlo import draws
from liuwang.montecarlo.coverage import exact, realistic, troubles
from liuwang.montecarlo.moments import errors_about
from tailbinary.errors import InferenceWarning, TailBinaryError

FAMILIES = {
    "exact": exact.DESIGNS,
    "approximate tails": realistic.APPROXIMATE_TAILS,
    "short panels": realistic.SHORT_PANELS,
    "common shocks": realistic.COMMON_SHOCKS,
    **troubles.FAMILIES,
    "no trouble": troubles.NO_TROUBLE,
}
DESIGNS = {name: design for designs in FAMILIES.values() for name, design in designs.items()}
_FIGURES = ("truth", "estimate", "std_error", "critical_value")


def simulate(settings: Config, repetitions: Iterable[int]) -> pd.DataFrame:
    rows = []
    for repetition in repetitions:
        for name, design in DESIGNS.items():
            if name in troubles.CAPS and repetition > settings[troubles.CAPS[name]]:
                continue
            rng = draws.stream(settings["seed"], f"experiment3 {name}", repetition)
            with warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always", InferenceWarning)
                try:
                    found = [("ok", *check, ndtri(0.975))[:6] for check in design(rng)]
                except TailBinaryError as error:
                    found = [(type(error).__name__, "", *[np.nan] * 4)]
            warned = any(issubclass(one.category, InferenceWarning) for one in seen)
            rows += [(name, repetition, *check, warned, critical) for *check, critical in found]
    columns = ["estimator", "repetition", "status", "quantity", "truth", "estimate", "std_error"]
    return pd.DataFrame(rows, columns=[*columns, "warned", "critical_value"])


def summarise(settings: Config, rows: pd.DataFrame) -> pd.DataFrame:
    """A repetition that failed, or gave no interval, counts as not covering.

    `silent_miss` is the share of repetitions with an interval that missed, and no warning.
    """
    table, totals = [], rows.groupby("estimator").repetition.nunique()
    fitted = dict(list(rows[rows.status == "ok"].groupby("estimator")))
    for family, designs in FAMILIES.items():
        for name in filter(totals.__contains__, designs):
            total = totals[name]
            never = pd.DataFrame([{"quantity": "every fit failed"}], columns=rows.columns)
            for quantity, cell in fitted.get(name, never).groupby("quantity", sort=False):
                cell = cell.astype(dict.fromkeys(_FIGURES, float))
                excess = (cell.estimate - cell.truth).abs() - cell.critical_value * cell.std_error
                moments, warned = errors_about(cell.estimate, cell.truth), cell.warned.eq(True)
                table.append(
                    {"estimator": name, "quantity": quantity}
                    | {key: moments[key] for key in ("truth", "bias", "sd", "bias_se")}
                    | {"mean_std_error": cell.std_error.mean()}
                    | {"coverage": (excess <= 0).sum() / total, "n_repetitions": total}
                    | {"n_failed": total - cell.std_error.count(), "family": family}
                    | {"warned": warned.sum() / total}
                    | {"silent_miss": ((excess > 0) & ~warned).sum() / total}
                )
    return pd.DataFrame(table)
