"""A fit's unit and period effects by their labels, and the averages that rest on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tailbinary.core import partial_effects
from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.corrections import Fit
from tailbinary.core.variance import Sampling
from tailbinary.design.keys import Keys
from tailbinary.design.rows import Rows
from tailbinary.errors import NotIdentifiedError
from tailbinary.results.estimates import Estimates


@dataclass(frozen=True, eq=False, repr=False)
class PartialEffects(Estimates):
    """Means over all rows, those of units that never switch too; bias-corrected if the fit is."""

    _plug_in: Floats

    @property
    def plug_in(self) -> pd.Series:
        """The means before their own bias is taken off."""
        return self._labelled(self._plug_in, "plug_in")


@dataclass(frozen=True, eq=False)
class FixedEffects:
    """Where only periods have effects, they stand in the place of the solver's units."""

    fit: Fit
    given: Rows  # as the solver got them
    by_unit: bool
    by_period: bool

    @cached_property
    def rows(self) -> Rows:
        """Those that inform the fit."""
        return self.given.switchers() if self.by_unit else self.given

    @property
    def count(self) -> int:
        """Of the effects that were estimated."""
        solution = self.fit.solution
        return int(solution.unit_effects.size + np.count_nonzero(solution.period_effects))

    def of_units(self) -> pd.Series:
        if not self.by_unit:
            raise NotIdentifiedError("this fit has no unit effects: use tail_panel")
        labels = self.given.unit_labels[self._units]
        return pd.Series(self.fit.solution.unit_effects, labels, name="unit_effect")

    def of_periods(self) -> pd.Series:
        if not (self.by_period and self.given.calendar):
            raise NotIdentifiedError("this fit has no period effects: set time_effects=True")
        solution = self.fit.solution
        values = solution.period_effects if self.by_unit else solution.unit_effects
        return pd.Series(values, self.given.calendar.labels(self._periods), name="period_effect")

    def obstacles(self, keys: Keys) -> dict[str, Booleans]:
        unit, period = self._positions(keys)
        found = {"missing unit or time": ~keys.known} if self.by_period else {}
        if self.by_unit:
            is_new = (keys.unit < 0) | (keys.unit >= len(self.given.unit_labels))
            found |= {"unit not in the fit": is_new, "unit never switches": unit < 0}
        if self.by_period:
            found["period not in the fit"] = (unit if period is None else period) < 0
        if period is not None:
            of_unit, of_period = self.fit.rows.projection.blocks
            found["unit and period not linked in the fit"] = of_unit[unit] != of_period[period]
        return found

    def levels(self, keys: Keys, usable: Booleans) -> Floats:
        """Each usable row's effect, or the sum of its two."""
        (unit, period), solution = self._positions(keys), self.fit.solution
        level = solution.unit_effects[unit[usable]]
        return level if period is None else level + solution.period_effects[period[usable]]

    def at(self, keys: Keys, usable: Booleans) -> tuple[Floats, Floats, Floats]:
        """The levels; the regressors' projection on the effects; the variance given the slopes."""
        unit, period = (None if ids is None else ids[usable] for ids in self._positions(keys))
        assert unit is not None
        rows = self.fit.rows
        by_unit, by_period = rows.projection.effects(rows.w * rows.data.x)
        means = by_unit[:, unit] if period is None else by_unit[:, unit] + by_period[:, period]
        # Weights that count units, or correct a sample, tell no more of any one effect.
        scale = rows.effect_variance_factor[unit]
        return self.levels(keys, usable), means, scale * rows.projection.variance(unit, period)

    def averages(
        self, effects: dict[str, partial_effects.RowEffects], over: Rows, units_are_sampled: bool
    ) -> PartialEffects:
        """The errors are given the rows' X and effects, as in R's bife.

        Those are too small where units have few rows, since whether a unit switches at all is then
        much of the noise. `units_are_sampled` takes each unit's whole estimate as one draw.
        """
        totals = [partial_effects.total(self.fit, effect) for effect in effects.values()]
        plug_in, bias, influence = (
            np.array([getattr(total, part) for total in totals]) / over.total_weight
            for part in ("plug_in", "bias", "influence")
        )
        estimates = (plug_in - bias).sum(axis=1)
        covariance = self.rows.sampling().covariance(influence)
        if units_are_sampled:
            drawn = -np.outer(estimates, over.weigh(np.ones(over.y.size))) / over.total_weight
            drawn[:, np.isin(over.position, self.rows.position)] += influence + plug_in - bias
            wider = _by_unit(over, drawn)
            covariance = wider if wider.trace() > covariance.trace() else covariance
        return PartialEffects(tuple(effects), estimates, covariance, plug_in.sum(axis=1))

    @cached_property
    def _units(self) -> Integers:
        return self.given.units()[self.fit.whole.switches]

    @cached_property
    def _periods(self) -> Integers:
        return np.unique(self.given.period)

    def _positions(self, keys: Keys) -> tuple[Integers, Integers | None]:
        """Among the solver's units and its periods; -1 where there is no effect."""
        period = pd.Index(self._periods).get_indexer(keys.period) if self.by_period else None
        if period is not None and not self.by_unit:
            return period, None
        return pd.Index(self._units).get_indexer(keys.unit), period


def _by_unit(rows: Rows, influence: Floats) -> Floats:
    """The covariance with a unit's rows dependent, whatever else they are clustered by."""
    sampling = rows.sampling()
    if not np.ptp(rows.unit):
        return 0 * influence @ influence.T
    if any(not rows.varies_within_units(ids) for ids in sampling.clusters):
        return sampling.covariance(influence)
    if not sampling.clusters and (copies := rows.unit_copies()) is not None:
        return Sampling((rows.unit,)).covariance(influence / np.sqrt(copies))
    return replace(sampling, clusters=(*sampling.clusters, rows.unit)).covariance(influence)
