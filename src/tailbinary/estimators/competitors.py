"""Section 5.1's alternatives to the tail estimator: the Logit in levels, and local regressions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailbinary.core import local
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.fixed_effects import BiasCorrection
from tailbinary.data import inputs
from tailbinary.data.design import Design, Names
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Cutoff, Side
from tailbinary.errors import (
    ArgumentError,
    ConstantRegressorError,
    NotIdentifiedError,
    TooLargeError,
)
from tailbinary.estimators.panel import PanelResult, fit_panel
from tailbinary.estimators.pooled import PooledResult, fit_pooled
from tailbinary.results.curves import Curve
from tailbinary.results.tail import TailResult, describe

MAX_LOCAL_WORK = 2e10  # points times rows: minutes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalResult(TailResult):
    """It has no `params`: `predict` and `effects` fit a regression at each row that they get.

    A separated local Logit predicts its limit, 0 or 1. A local linear fit may leave [0, 1].
    Neither has an elasticity where it is 0 or 1.
    """

    _linear: bool
    _bandwidths: pd.Series
    _unit_means: pd.Series | None

    @property
    def bandwidths(self) -> pd.Series:
        return self._bandwidths.copy()

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        raise NotIdentifiedError("a local fit has no limit in X: see effects() at a given X")

    def _obstacles(self, data: pd.DataFrame) -> dict[str, Booleans]:
        if self._unit_means is None:
            return {}
        known = inputs.column(data, self._design.unit).isin(self._unit_means.index)
        return {"unit not in the fit": ~known.to_numpy()}

    def _curve(self, data: pd.DataFrame, usable: Booleans, values: Floats) -> Curve:
        if self._unit_means is not None:
            units = inputs.column(data, self._design.unit)[usable]
            values = np.vstack([values, self._unit_means.reindex(units)])
        points, position = np.unique(values.T, axis=0, return_inverse=True)
        rows = self._rows
        if len(points) * rows.y.size > MAX_LOCAL_WORK:
            raise TooLargeError(
                f"{len(points):,} local fits on {rows.y.size:,} rows are past the limit: "
                "predict on fewer rows, such as those in the tail"
            )
        order = np.argsort(rows.values[0])
        y, x, widths = rows.y[order], rows.values.take(order, axis=1), self._bandwidths.to_numpy()
        cluster = rows.cluster[order] if rows.cluster_name else order
        fit = local.fit_linear if self._linear else local.fit_logit
        fits = [fit(local.window(y, x, widths, point), cluster) for point in points]
        table = np.full((len(fits), 5), np.nan)
        for row, one in zip(table, fits, strict=True):
            row[:2] = one.level, one.slope
            if one.covariance is not None:
                row[2:] = *one.covariance.diagonal(), one.covariance[0, 1]
        status = np.array([one.status.value for one in fits], dtype=object)[position]
        level, slope, level_variance, slope_variance, covariance = table[position].T
        return Curve(level, slope, level_variance, slope_variance, covariance, self._linear, status)


def level_logit(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str | None = None,
    time: str | None = None,
    covariates: Names = (),
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    bias_correction: BiasCorrection = "analytical",
    cluster: str | None = None,
) -> PooledResult | PanelResult:
    """The Logit on X and Z X: on all rows, or on the tail if given a cutoff or a quantile.

    With `unit` it has fixed effects, and `bias_correction` applies.
    """
    design = Design.of(data, outcome, extreme, covariates, unit=unit, time=time, cluster=cluster)
    everything = cutoff is None and quantile is None
    rows, region = (design.rows(), None) if everything else design.tail_rows(cutoff, quantile, tail)
    if unit is None:
        return fit_pooled(design, rows, region, in_logs=False)
    return fit_panel(design, rows, region, bias_correction, in_logs=False)


def local_logit(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str | None = None,
    covariates: Names = (),
    bandwidth: float = 1.0,
    cluster: str | None = None,
) -> LocalResult:
    """A Logit at each point, weighted by a Gaussian kernel in X and the covariates.

    With `unit`, the unit's mean of X joins them, as the statistic of correlated random effects.
    `bandwidth` multiplies Silverman's rule, here on the lesser of the SD and IQR / 1.34.
    """
    design = Design.of(data, outcome, extreme, covariates, unit=unit, cluster=cluster or unit)
    return _fit_local(design, bandwidth, linear=False)


def local_linear(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str | None = None,
    covariates: Names = (),
    bandwidth: float = 1.0,
    cluster: str | None = None,
) -> LocalResult:
    """As `local_logit`, by least squares, and with Silverman's rule on the SD."""
    design = Design.of(data, outcome, extreme, covariates, unit=unit, cluster=cluster or unit)
    return _fit_local(design, bandwidth, linear=True)


def _fit_local(design: Design, bandwidth: float, *, linear: bool) -> LocalResult:
    if not 0 < bandwidth < np.inf:
        raise ArgumentError(f"bandwidth is {bandwidth}: give a positive number")
    rows, names, unit_means = design.rows(), [str(design.extreme), *design.modifiers], None
    if design.unit is not None:
        rows, unit_means = _with_unit_means(rows)
        names.append(f"mean({design.extreme})")
    for name, values in zip(names, rows.values, strict=True):
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise ConstantRegressorError(f"{name!r} is the same in every row: drop it")
    widths = [bandwidth * local.silverman(values, robust=not linear) for values in rows.values]
    listed = ", ".join(f"{name} {width:.4g}" for name, width in zip(names, widths, strict=True))
    return LocalResult(
        (),
        np.empty(0),
        np.empty((0, 0)),
        title=f"Local {'linear' if linear else 'Logit'} regression (Section 5.1)",
        loglik=None,
        sample=rows.sample,
        details=(*describe(design, None), ("Bandwidths", listed), rows.errors("robust")),
        notes=("A local fit has no coefficients: ask for its predictions.",),
        _design=design,
        _rows=rows,
        _tail=None,
        _linear=linear,
        _bandwidths=pd.Series(widths, names, name="bandwidth"),
        _unit_means=unit_means,
    )


def _with_unit_means(rows: Rows) -> tuple[Rows, pd.Series]:
    """The mean and not the paper's sum, which in an unbalanced panel mostly counts periods."""
    grouped = rows.grouped(rows.values)
    means = grouped.sum(rows.values[0]) / grouped.lengths
    values = np.vstack([rows.values, grouped.spread(means)])
    return replace(rows, values=values), pd.Series(means, rows.labels())
