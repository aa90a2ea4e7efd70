"""A local regression, which is fitted anew at each row that it is asked about."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbinary.core import local
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.variance import Sampling
from tailbinary.design.model import Query
from tailbinary.errors import NotIdentifiedError, TooLargeError
from tailbinary.results.curves import Curve
from tailbinary.results.tail import TailResult

MAX_LOCAL_WORK = 2e10  # points times rows: minutes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalResult(TailResult):
    """It has no `params`: `predict` and `effects` fit a regression at each row that they get.

    A separated local Logit predicts its limit, 0 or 1. A local linear fit may leave [0, 1], and its
    status then says so. Neither has an elasticity where it is 0 or 1.
    """

    _linear: bool
    _variables: Floats  # on the rows of the fit: X, the covariates, and any unit mean of X
    _bandwidths: pd.Series
    _unit_means: pd.Series | None  # by the unit's code

    @property
    def bandwidths(self) -> pd.Series:
        return self._bandwidths.copy()

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        raise NotIdentifiedError("a local fit has no limit in X: see effects() at a given X")

    def _obstacles(self, query: Query, extrapolate: bool) -> dict[str, Booleans]:
        return (
            {}
            if self._unit_means is None
            else {"unit not in the fit": np.isnan(self._means(query))}
        )

    def _means(self, query: Query) -> Floats:
        assert self._unit_means is not None
        units = self._model.design.locate(query.data, time=False).unit
        return self._unit_means.reindex(units).to_numpy()

    def _curve(self, query: Query, usable: Booleans) -> Curve:
        values, rows = query.values, self._model.rows
        if self._unit_means is not None:
            values = np.vstack([values, self._means(query)])
        points, position = np.unique(values[:, usable].T, axis=0, return_inverse=True)
        if len(points) * rows.y.size > MAX_LOCAL_WORK:
            raise TooLargeError(
                f"{len(points):,} local fits on {rows.y.size:,} rows are past the limit: "
                "predict on fewer rows, such as those in the tail"
            )
        order = np.argsort(self._variables[0])
        y, x, widths = (
            rows.y[order],
            self._variables.take(order, axis=1),
            self._bandwidths.to_numpy(),
        )
        sampling = Sampling(tuple(ids[order] for ids in rows.clusters.values()) or (order,))
        fit = local.fit_linear if self._linear else local.fit_logit
        asked = sampling if query.wants_errors else None
        fits = [fit(local.window(y, x, widths, point), asked) for point in points]
        table = np.full((len(fits), 5), np.nan)
        for row, one in zip(table, fits, strict=True):
            row[:2] = one.level, one.slope
            if one.covariance is not None:
                row[2:] = *one.covariance.diagonal(), one.covariance[0, 1]
        status = np.array([self._status(one) for one in fits], dtype=object)[position]
        level, slope, level_variance, slope_variance, covariance = table[position].T
        return Curve(level, slope, level_variance, slope_variance, covariance, self._linear, status)

    def _status(self, fit: local.LocalFit) -> str:
        if fit.status is not local.Status.OK:
            return fit.status.value
        if self._linear and not 1e-12 < fit.level < 1 - 1e-12:
            return "fit is not between 0 and 1"
        if fit.covariance is None:
            return "one cluster nearby"
        return "few rows or clusters nearby" if fit.is_thin else "ok"
