"""Forecasts from a fit with fixed effects, for the units and periods that have no estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from tailbinary.core import shrinkage
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.shocks import Shock, recent_shock
from tailbinary.core.shrinkage import ShrunkEffects
from tailbinary.design.variables import Variables
from tailbinary.errors import ArgumentError
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.linear import EffectsLogit
from tailbinary.results.prediction import Obstacles


@dataclass(frozen=True)
class ShrunkUnits:
    """The effects' mean is linear in the `traits`, which are the terms that unit effects absorb."""

    effects: ShrunkEffects
    traits: Integers  # among the constant, the covariates and the controls

    @classmethod
    def of(cls, fit: EffectsLogit) -> "ShrunkUnits":
        """From all eligible rows whose other effects are known, at the fit's slopes."""
        design = fit._design
        rows, unseen = design.code(design.eligible)
        others = _other_effects(fit, rows)
        known = np.flatnonzero(~(unseen | np.isnan(others)))
        rows, others = rows.take(known), others[known]
        values, x = _values(rows), design.regressors(rows)
        traits = [0]
        for j in (j for j in range(1, len(values)) if j not in design.alone):
            wider = values[[*traits, j]]
            adds = np.linalg.matrix_rank(wider / (np.abs(wider).max(axis=1)[:, None] + 1e-300))
            traits += [j] * bool(adds > len(traits) and not rows.varies_within_units(values[j]))
        weights, ones = rows.weigh(np.ones(rows.size)), np.ones(rows.size)
        # Weights that are the same on all of a unit's rows count units, and not rows.
        by_row, by_unit = (weights, ones) if rows.varies_within_units(weights) else (ones, weights)
        index = design.index(fit._values, rows) + others
        effects = shrinkage.fit(rows.y, index, rows.unit, x, values[traits], by_row, by_unit)
        return cls(effects, np.array(traits))


@dataclass(frozen=True)
class AveragedCurve(Curve):
    """The mean probability over a unit's effect. The interval is for the unit's own probability."""

    given_effect: Curve | None = None

    def _interval(self, critical: float) -> dict[str, Floats]:
        assert self.given_effect is not None
        return self.given_effect._interval(critical)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelForecaster(EffectsLogit):
    """A fit, with what the caller asked for. A later period stands in as the last one, shifted."""

    fit: EffectsLogit
    shrunk: ShrunkUnits | None
    period_effect: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.period_effect
        stated = [*given.values()] if isinstance(given, Mapping) else [given]
        if not (given is None or _is_last(given) or all(map(_is_number, stated))):
            raise ArgumentError(
                f"period_effect is {given!r}: give 'last', a number, or a dict of numbers by time"
            )

    def _obstacles(self, rows: Variables, extrapolate: bool) -> Obstacles:
        found = self.fit._obstacles(self._placed(rows)[0], extrapolate)
        if self.shrunk is None:
            return found
        of_units = {reason for reason in found if reason.startswith("unit")}
        others = {reason: own for reason, own in found.items() if reason not in of_units}
        return {"missing unit or time": ~rows.located} | others

    def _log_odds(self, rows: Variables) -> Floats:
        return self._curve(rows).level

    def _curve(self, rows: Variables) -> Curve:
        (rows, shift), design = self._placed(rows), self._design
        if self.shrunk is None:
            curve = self.fit._curve(rows)
            return replace(curve, level=curve.level + shift)
        effects, x, gradient = self.shrunk.effects, design.regressors(rows), design.gradient(rows)
        own = effects.at(rows.unit, _values(rows)[self.shrunk.traits])
        level = design.index(self._values, rows) + _other_effects(self, rows) + shift + own.mean
        # The prior's coefficients count as further parameters.
        model = Linearised(
            level,
            self._values @ gradient,
            np.vstack([x + own.by_slopes, own.by_prior]),
            np.vstack([gradient, 0 * own.by_prior]),
        )
        covariance = block_diag(self._covariance, effects.prior_covariance)
        mean, factor = shrinkage.averaged(level, own.variance)
        parts = model.slope, model.level_gradient, model.slope_gradient
        flatter = Linearised(mean, *(factor * part for part in parts))
        return AveragedCurve(
            **vars(flatter.curve(covariance, factor**2 * own.variance)),
            given_effect=model.curve(covariance, own.variance),
        )

    def _shock(self, rows: Variables) -> Shock | None:
        """The last effect errs as the effects have moved over as many periods."""
        shock = self.fit._shock(self._placed(rows)[0])
        if not _is_last(self.period_effect) or shock is None:
            return shock
        effects = self._by_period
        if (steps := rows.period.max() - effects.index[-1]) < 1:
            return shock
        if effects.size < 2:
            return None
        periods, values = effects.index.to_numpy(), effects.to_numpy()
        earlier = np.maximum(np.searchsorted(periods, periods[1:] - steps, side="right") - 1, 0)
        moves, spans = values[1:] - values[earlier], periods[1:] - periods[earlier]
        return recent_shock(periods[1:], moves**2 * steps / spans, overlap=steps)

    @cached_property
    def _x_range(self) -> Floats:
        return self.fit._x_range

    @property
    def _by_period(self) -> pd.Series:
        """The period effects, by the periods' numbers."""
        which = int(self._design.spec.unit_effects)
        levels = self._fitted.levels[which]
        return pd.Series(levels, self._design.effects[which].groups[: levels.size]).dropna()

    def _placed(self, rows: Variables) -> tuple[Variables, Floats | float]:
        """The rows with a stated effect get the last period's, and the difference as a shift."""
        if (given := self.period_effect) is None:
            return rows, 0.0
        calendar, effects = rows.coding.calendar, self._by_period
        assert calendar is not None
        if isinstance(given, Mapping):
            periods = calendar.periods(pd.Series([*given]))
            by_period = dict(zip(periods, given.values(), strict=True))
            stated = pd.Series(rows.period).map(by_period).to_numpy(float)
        else:
            value = effects.iloc[-1] if _is_last(given) else given
            stated = np.where(rows.period > effects.index[-1], value, np.nan)
        own = self._design.effects[int(rows.spec.unit_effects)]
        codes = np.where(
            np.isnan(stated), rows.groups[own.name], own.groups.get_loc(effects.index[-1])
        )
        period = np.where(np.isnan(stated), rows.period, effects.index[-1])
        placed = replace(rows, period=period, groups=rows.groups | {own.name: codes})
        return placed, np.nan_to_num(stated - effects.iloc[-1])


def _other_effects(fit: EffectsLogit, rows: Variables) -> Floats:
    """The sum of each row's effects but its unit's; NaN where one has no estimate."""
    total = np.zeros(rows.size)
    for codes, levels in zip(rows.sets[1:], fit._fitted.levels[1:], strict=True):
        total += np.append(levels, np.nan)[np.clip(codes, -1, levels.size)]
    return total


def _values(rows: Variables) -> Floats:
    return np.vstack([np.ones(rows.size), rows.z, rows.controls])


def _is_last(value: Any) -> bool:
    return isinstance(value, str) and value == "last"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and bool(np.isfinite(float(value)))
