"""Short panels with covariates that vary over time (Section 4.2)."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats, Integers, starts_of
from tailbinary.design import arguments
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.design.rows import Rows
from tailbinary.errors import TooFewRowsError, TooLargeError
from tailbinary.estimators import reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.results.estimates import Estimates
from tailbinary.results.tail import TailResult

MAX_PAIRS = 50_000_000


@estimator("unit", "time", "covariates")
def tail_kernel(
    data: Any, outcome: str, extreme: str, *, bandwidth: float | None = None, **terms: Unpack[Terms]
) -> TailResult:
    """Section 4.2: covariates that vary over time, and shift the unit effect in any smooth way.

    Each pair of a unit's tail rows with different outcomes counts by a Gaussian kernel in the
    change of the covariates. `bandwidth` is in root mean squares of that change. Its default,
    1.06 n^(-1/(d+3)) for n units and d varying covariates, undersmooths so that intervals hold.
    Controls enter linearly.
    """
    design = Design.of(data, outcome, extreme, terms).clustered_by_default(terms["unit"])
    model = Model.of(design, *design.tail_rows(), unit_effects=True)
    if bandwidth is not None:
        bandwidth = arguments.positive(bandwidth, "bandwidth", finite=False)
    pairs = _Pairs.of(model, bandwidth)
    details = [
        ("Bandwidth", f"{pairs.bandwidth:.4g}"),
        ("Pairs", f"{pairs.early.size:,} ({pairs.effective:,.0f} effective)"),
    ]
    fields = reporting.of_model(
        _solve(model, pairs, with_x=False), model, details, with_x=partial(_with_x, model, pairs)
    )
    return TailResult(
        title="Kernel-weighted conditional tail estimator (Section 4.2)",
        **fields,
    )


@dataclass(frozen=True)
class _Pairs:
    early: Integers
    late: Integers
    weights: Floats
    bandwidth: float

    @classmethod
    def of(cls, model: Model, bandwidth: float | None) -> "_Pairs":
        rows, n_slopes = model.rows, model.regressors.n_slopes
        early, late = _discordant(rows)
        change = rows.values[1:n_slopes, late] - rows.values[1:n_slopes, early]
        change = change[change.any(axis=1)]
        if (copies := rows.unit_copies()) is None:
            copies = np.ones(rows.y.size)
        if bandwidth is None:
            bandwidth = 1.06 * copies[starts_of(rows.unit)[:-1]].sum() ** (-1 / (len(change) + 3))
        spread = change**2 @ copies[early] / copies[early].sum()
        distance = (change**2 / spread[:, None]).sum(axis=0) / bandwidth**2
        pairs = cls(early, late, np.exp((distance.min() - distance) / 2), bandwidth)
        if pairs.effective < 2 * n_slopes:
            raise TooFewRowsError(
                f"the kernel keeps about {pairs.effective:.1f} pairs: widen the bandwidth"
            )
        return pairs

    @property
    def effective(self) -> float:
        return self.weights.sum() ** 2 / (self.weights @ self.weights)


def _solve(model: Model, pairs: _Pairs, *, with_x: bool) -> solvers.Solved:
    rows, regressors, early, late = model.rows, model.regressors, pairs.early, pairs.late
    slopes = regressors.z(rows.values[:, early]) * np.log(
        rows.values[0, early] / rows.values[0, late]
    )
    linear = [j for j in regressors.alone if j >= regressors.n_slopes] + [0] * with_x
    names = (*regressors.names[: regressors.n_slopes], *(model.labels[j] for j in linear))
    others, every = rows.values[linear], names
    if model.time_effects:
        others, every = solvers.with_period_dummies(rows, others, names)
    x = np.vstack([slopes, others[:, early] - others[:, late]])
    return solvers.leading(
        solvers.composite(rows, rows.y[early], x, every, early, pairs.weights), names
    )


def _with_x(model: Model, pairs: _Pairs) -> Estimates:
    return _solve(model, pairs, with_x=True).estimates


def _discordant(rows: Rows) -> tuple[Integers, Integers]:
    grouped = rows.grouped(rows.values)
    if (count := grouped.ones @ (grouped.lengths - grouped.ones)) > MAX_PAIRS:
        raise TooLargeError(
            f"{count:,.0f} pairs of rows are past the limit of {MAX_PAIRS:,}: "
            "use a more extreme cutoff, or tail_panel"
        )
    table = pd.DataFrame({"unit": rows.unit, "row": np.arange(rows.y.size)})
    pairs = table[rows.y == 0].merge(table[rows.y == 1], on="unit")[["row_x", "row_y"]].to_numpy()
    return pairs.min(axis=1), pairs.max(axis=1)
