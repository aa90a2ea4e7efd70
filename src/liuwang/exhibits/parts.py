"""What the exhibits share: a table's contents, and the names of things."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from tailbinary.results.latex import Row

ESTIMATORS = {
    "tail": "Tail",
    "logit_tail": "Logit, tail $X$",
    "logit_all": "Logit, all $X$",
    "local_logit": "Local Logit",
    "local_linear": "Local linear",
    "logit_tail_common": "Logit, common tail",
    "logit_tail_bife": "Logit, tail $X$, as bife",
    "logit_all_bife": "Logit, all $X$, as bife",
    "coin": "Coin",
    "own_frequency": "Own frequency",
    "tail_dynamic_no_x": "Dynamic, without $X$",
    "tail_dynamic": "Dynamic",
}
PAPERS_FIVE = list(ESTIMATORS)[:5]
STATISTICS = {
    "theta_log_x": r"Coefficient on $\log X$",
    "theta_z_log_x": r"Coefficient on $Z\,\log X$",
    "ape": "Average partial effect",
    "ape_bife": r"The same, as bife, per $\log X$",
    "var_unit_effects": "Variance of unit effects",
}
OUTCOMES = ("$Y = 0$ (low risk)", "$Y = 1$ (high risk)")
LPS = r"$\mathrm{LPS} \cdot N_f^{\dagger}$"
STAR_ROOM = r"@{\hspace{2em}}"


@dataclass(frozen=True)
class Grid:
    """A table's contents. Text is LaTeX."""

    header: Sequence[Row]
    body: Sequence[Row]
    align: str
    notes: str = ""
    setup: str = ""
    long: bool = False


def starred(columns: int) -> str:
    """Right-aligned columns, each with room for stars after it."""
    return f"r{STAR_ROOM}" * columns


def count(value: float) -> str:
    return f"{value:,.0f}"


def percentile(share: float) -> str:
    return rf"{100 * share:g}\%"


def describe_sample(rows: pd.DataFrame, *, with_level: bool = True) -> str:
    row = rows.iloc[0]
    level = f", $c={row.level_c:g}$" if with_level else ""
    loans = " and ".join(rows.loan.unique())
    return f"{loans}, forecast of {row.forecast_quarter}, $T={row.n_quarters}${level}"
