"""Fits whose log-odds are linear in their regressors, with or without effects."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from tailbinary.core import newton
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.effects import partial_effects
from tailbinary.design.model import Query
from tailbinary.errors import NotIdentifiedError
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.estimates import Estimates, single
from tailbinary.results.fixed_effects import FixedEffects, PartialEffects
from tailbinary.results.tail import APE, TailResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndexResult(TailResult):
    def _linearised(self, values: Floats) -> Linearised:
        regressors = self._model.regressors
        matrix, gradient = regressors.matrix(values), regressors.gradient(values)
        return Linearised(self._values @ matrix, self._values @ gradient, matrix, gradient)

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        if not self._model.regressors.in_logs:
            raise NotIdentifiedError(
                "a Logit in levels has an elasticity without a limit: see effects() at a given X"
            )
        return super()._slopes(z)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledResult(IndexResult):
    _information: Floats

    def average_partial_effect(self) -> Estimates:
        """The mean derivative of P(Y = 1) in X over the rows used."""
        rows = self._model.rows
        model = self._linearised(rows.values)
        scores = rows.weigh(rows.y - expit(model.level)) * model.level_gradient
        influence, among = newton.invert(self._information) @ scores, np.full(rows.y.size, True)
        average = model.average_partial_effect(influence, among, rows.weights, rows.sampling())
        return single(APE, *average)

    def _obstacles(self, query: Query, extrapolate: bool) -> dict[str, Booleans]:
        return {}

    def _curve(self, query: Query, usable: Booleans) -> Curve:
        return self._linearised(query.values[:, usable]).curve(self._covariance)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelResult(IndexResult):
    """A fit with unit effects, period effects or both."""

    _effects: FixedEffects

    @property
    def unit_effects(self) -> pd.Series:
        """The paper's A-tilde, for the units that switch, solved at `params`."""
        return self._effects.of_units()

    @property
    def period_effects(self) -> pd.Series:
        """For the periods in the fit. Beside unit effects, the first one's is zero."""
        return self._effects.of_periods()

    def average_partial_effect(self) -> PartialEffects:
        """The mean derivative of P(Y = 1) in X over all tail rows, in the fit or not.

        The units count as a sample, so its standard error includes their differences.
        """
        model, effects = self._model, self._effects
        gradient = model.regressors.gradient(effects.rows.values)
        by_row = {APE: partial_effects.continuous(effects.fit, gradient)}
        return effects.averages(by_row, model.eligible, units_are_sampled=model.unit_effects)

    def _obstacles(self, query: Query, extrapolate: bool) -> dict[str, Booleans]:
        return self._effects.obstacles(self._model.locate(query.data))

    def _curve(self, query: Query, usable: Booleans) -> Curve:
        level, means, variance = self._effects.at(self._model.locate(query.data), usable)
        model = self._linearised(query.values[:, usable])
        # An effect moves against the slopes, by the weighted mean of its regressors.
        model = replace(
            model, level=model.level + level, level_gradient=model.level_gradient - means
        )
        return model.curve(self._covariance, variance)
