"""Section 5.1's nonparametric alternatives to the tail estimator: local regressions."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from tailbinary.core import local
from tailbinary.core.variance import Sampling
from tailbinary.design import arguments
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.errors import ConstantRegressorError
from tailbinary.estimators import reporting
from tailbinary.estimators.interface import estimator
from tailbinary.estimators.solvers import Solved
from tailbinary.results.estimates import Estimates
from tailbinary.results.local import LocalResult


@estimator()
def local_logit(
    data: Any, outcome: str, extreme: str, *, bandwidth: float = 1.0, **terms: Unpack[Terms]
) -> LocalResult:
    """A Logit at each point, weighted by a Gaussian kernel in X and the covariates.

    With `unit`, the unit's mean of X joins them, as the statistic of correlated random effects.
    `bandwidth` multiplies Silverman's rule, here on the lesser of the SD and IQR / 1.34.
    """
    return _fit(Design.of(data, outcome, extreme, terms), bandwidth, linear=False)


@estimator()
def local_linear(
    data: Any, outcome: str, extreme: str, *, bandwidth: float = 1.0, **terms: Unpack[Terms]
) -> LocalResult:
    """As `local_logit`, by least squares, and with Silverman's rule on the SD."""
    return _fit(Design.of(data, outcome, extreme, terms), bandwidth, linear=True)


def _fit(design: Design, bandwidth: float, *, linear: bool) -> LocalResult:
    bandwidth, unit = arguments.positive(bandwidth, "bandwidth"), design.terms["unit"]
    design = design.clustered_by_default(unit)
    model = Model.of(design, design.rows, None, in_logs=False)
    rows, variables, names, unit_means = model.rows, model.rows.values, [*model.labels], None
    if unit is not None:
        # The mean and not the paper's sum, which in an unbalanced panel mostly counts periods.
        grouped = rows.grouped(variables)
        means = grouped.sum(variables[0]) / grouped.lengths
        variables, unit_means = (
            np.vstack([variables, grouped.spread(means)]),
            pd.Series(means, rows.units()),
        )
        names.append(f"mean({design.x_name})")
    for name, values in zip(names, variables, strict=True):
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise ConstantRegressorError(f"{name!r} is the same in every row: drop it")
    widths = [bandwidth * local.silverman(values, robust=not linear) for values in variables]
    listed = ", ".join(f"{name} {width:.4g}" for name, width in zip(names, widths, strict=True))
    nothing = Estimates((), np.empty(0), np.empty((0, 0)))
    return LocalResult(
        title=f"Local {'linear' if linear else 'Logit'} regression (Section 5.1)",
        _linear=linear,
        _variables=variables,
        _bandwidths=pd.Series(widths, names, name="bandwidth"),
        _unit_means=unit_means,
        **reporting.of_model(
            Solved(nothing, None, sampling=Sampling(tuple(rows.clusters.values()), robust=True)),
            model,
            [("Bandwidths", listed)],
            ["A local fit has no coefficients: ask for its predictions."],
        ),
    )
