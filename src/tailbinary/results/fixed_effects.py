"""A fit's unit and period effects by their labels, and the averages that rest on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.effects import Fitted, partial_effects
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
    """The unit effects, the period effects, or both."""

    fit: Fitted
    given: Rows  # as the solver got them
    by_unit: bool
    by_period: bool

    @cached_property
    def rows(self) -> Rows:
        """Those that inform the fit."""
        return self.given.switchers() if self.by_unit else self.given

    def of_units(self) -> pd.Series:
        if not self.by_unit:
            raise NotIdentifiedError("this fit has no unit effects: use tail_panel")
        units = np.flatnonzero(~np.isnan(levels := self.fit.levels[0]))
        return pd.Series(levels[units], self.given.unit_labels[units], name="unit_effect")

    def of_periods(self) -> pd.Series:
        if not (self.by_period and self.given.calendar):
            raise NotIdentifiedError("this fit has no period effects: set time_effects=True")
        values = self.fit.levels[-1]
        return pd.Series(values, self.given.calendar.labels(self._periods), name="period_effect")

    def obstacles(self, keys: Keys) -> dict[str, Booleans]:
        codes = self._codes(keys)
        found = {"missing unit or time": ~keys.known} if self.by_period else {}
        if self.by_unit:
            is_new = (keys.unit < 0) | (keys.unit >= len(self.given.unit_labels))
            has_effect = np.isin(keys.unit, np.flatnonzero(~np.isnan(self.fit.levels[0])))
            found |= {"unit not in the fit": is_new, "unit never switches": ~has_effect}
        if self.by_period:
            found["period not in the fit"] = codes[-1] < 0
        if len(codes) > 1:
            found["unit and period not linked in the fit"] = ~self.fit.linked(codes)
        return found

    def levels(self, keys: Keys, usable: Booleans) -> Floats:
        """Each usable row's effect, or the sum of its two."""
        return self.fit.level(self._codes(keys))[usable]

    def at(self, keys: Keys, usable: Booleans) -> tuple[Floats, Floats, Floats]:
        """The levels; the regressors' projection on the effects; the variance given the slopes."""
        codes = tuple(ids[usable] for ids in self._codes(keys))
        return self.fit.level(codes), *self.fit.at(codes)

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
    def _periods(self) -> Integers:
        return np.unique(self.given.period)

    def _codes(self, keys: Keys) -> tuple[Integers, ...]:
        periods = (pd.Index(self._periods).get_indexer(keys.period),) if self.by_period else ()
        return (keys.unit,) * self.by_unit + periods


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
