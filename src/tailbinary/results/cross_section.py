"""The fit of Section 2: a law of X for each outcome, joined by Bayes' rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.hazard import Law
from tailbinary.design.model import Query
from tailbinary.errors import NotIdentifiedError
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.estimates import Estimates, single
from tailbinary.results.tail import APE, TailResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossSectionResult(TailResult):
    """`params` are theta(0) - theta(1), the slopes of the log-odds in log X."""

    cutoffs: tuple[float, float]  # for Y = 0 and Y = 1; `cutoff` is the less extreme
    _laws: tuple[Law, Law]
    _shares: Floats  # the Logit of Y on Z among the tail rows
    _joint_covariance: Floats  # of the two laws' parameters, then the shares'
    _influence: Floats

    @property
    def tail_indices(self) -> Estimates:
        """theta(0) and theta(1), where X given Y = y has the tail index z'theta(y)."""
        terms = ["", *(f":{name}" for name in self._model.covariates)]
        names = tuple(f"alpha({y}){term}" for y in (0, 1) for term in terms)
        values = np.concatenate([law.params for law in self._laws])
        own = np.r_[: len(terms), self._laws[0].params.size + np.arange(len(terms))]
        return Estimates(names, values[own], self._joint_covariance[np.ix_(own, own)])

    def average_partial_effect(self) -> Estimates:
        """The mean derivative of P(Y = 1) in X over the rows beyond both cutoffs."""
        rows = self._model.rows
        among = self._beyond_both(rows.values) & self._has_indices(rows.values)
        if not among.any():
            raise NotIdentifiedError("no tail row has two positive indices: use fewer covariates")
        model, sampling = self._linearised(rows.values[:, among]), rows.sampling()
        return single(
            APE, *model.average_partial_effect(self._influence, among, rows.weights, sampling)
        )

    def _beyond_both(self, values: Floats) -> Booleans:
        return np.abs(values[0]) >= np.abs(self.cutoffs).max()

    def _has_indices(self, values: Floats) -> Booleans:
        z = self._model.regressors.z(values)
        return self._laws[0].holds(z) & self._laws[1].holds(z)

    def _obstacles(self, query: Query, extrapolate: bool) -> dict[str, Booleans]:
        return {
            "between the outcomes' cutoffs": ~(self._beyond_both(query.values) | extrapolate),
            "tail index not positive": ~self._has_indices(query.values),
        }

    def _linearised(self, values: Floats) -> Linearised:
        """Equations (7) and (8), with the ratio of tail shares from a Logit on Z."""
        z, x = self._model.regressors.z(values), values[0]
        pairs = [
            (law, np.log(x / cutoff)) for law, cutoff in zip(self._laws, self.cutoffs, strict=True)
        ]
        (level0, by0), (level1, by1) = (law.log_density(z, excess) for law, excess in pairs)
        (slope0, slope_by0), (slope1, slope_by1) = (law.slope(z, excess) for law, excess in pairs)
        return Linearised(
            self._shares @ z + level1 - level0,
            (slope1 - slope0) / x,
            np.vstack([-by0, by1, z]),
            np.vstack([-slope_by0, slope_by1, 0 * z]) / x,
        )

    def _curve(self, query: Query, usable: Booleans) -> Curve:
        return self._linearised(query.values[:, usable]).curve(self._joint_covariance)

    def _derived(self) -> pd.DataFrame:
        return pd.concat([self.tail_indices.to_frame(), super()._derived()])
