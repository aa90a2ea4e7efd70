"""What the Logits on arrays return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from tailbinary.core.arrays import Floats
from tailbinary.core.effects import partial_effects
from tailbinary.design.keys import Keys
from tailbinary.design.rows import Rows
from tailbinary.errors import ArgumentError, ColumnError
from tailbinary.parse import typed
from tailbinary.results.fit import Result
from tailbinary.results.fixed_effects import FixedEffects, PartialEffects


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogitResult(Result):
    _x: Any

    def predict(self, X: ArrayLike | None = None) -> Floats:
        """P(y = 1) on each row of X, by default the fit's input; NaN where a value is missing."""
        x = _regressors(self._x if X is None else X, self._names[1:])
        return expit(self._values[0] + self._values[1:] @ x)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FixedEffectsResult(Result):
    _effects: FixedEffects
    _keys: Keys
    _complete: Rows
    _x: Any
    _y: Any  # held so that pandas copies it before any edit

    @property
    def unit_effects(self) -> pd.Series:
        """Of the units that switch, solved at `params`."""
        return self._effects.of_units()

    @property
    def period_effects(self) -> pd.Series:
        """Of the periods in the fit; the first one's is zero."""
        return self._effects.of_periods()

    def average_partial_effects(self) -> PartialEffects:
        """A 0/1 regressor's effect is that of the move from 0 to 1; any other's is a derivative.

        The means are over all complete rows, and their errors are given those rows' X and effects.
        """
        fit, effects = self._effects.fit, {}
        for j, name in enumerate(self._names):
            if np.isin(fit.rows.x[j], (0, 1)).all():
                effects[name] = partial_effects.binary(fit, j)
            else:
                effects[name] = partial_effects.continuous(fit, np.eye(len(self._names))[:, [j]])
        return self._effects.averages(effects, self._complete, units_are_sampled=False)

    def predict(
        self,
        X: ArrayLike | None = None,
        unit: ArrayLike | None = None,
        time: ArrayLike | None = None,
    ) -> Floats:
        """P(y = 1) on each row; NaN for a unit or a period that has no effect in the fit."""
        x, keys = _regressors(self._x if X is None else X, self._names), self._keys
        typed.require_aligned(X, unit, time)
        needed = {"unit": unit, "time": time} if self._effects.by_period else {"unit": unit}
        roles = {k: typed.vector(v, k).rename(k) for k, v in needed.items() if v is not None}
        if [len(role) for role in roles.values()] != [x.shape[1]] * len(needed) * (X is not None):
            listed = " and ".join(needed)
            raise ArgumentError(f"X and {listed} do not match: give all, with a value for each row")
        if X is not None:
            keys = keys.locate(x.shape[1], roles["unit"], roles.get("time"))
        usable = ~np.any(list(self._effects.obstacles(keys).values()), axis=0)
        level = np.full(usable.size, np.nan)
        level[usable] = self._effects.levels(keys, usable)
        return expit(level + self._values @ x)


def _regressors(X: Any, names: tuple[str, ...]) -> Floats:
    """By name where both the fit and X have names, else by position."""
    if hasattr(X, "columns"):
        X = typed.frame(X)
        labels = {str(label): label for label in X.columns}
        unnamed = tuple(f"x{j}" for j in range(len(names)))
        if set(names) <= set(labels):
            X = X[[labels[name] for name in names]]
        elif names != unnamed and not isinstance(X.columns, pd.RangeIndex):
            absent = next(name for name in names if name not in labels)
            raise ColumnError(
                f"X has no column {absent!r}, which the fit had: rename it, or pass an array to "
                "pair the columns by position"
            )
    x = typed.matrix(X)[0]
    if len(x) != len(names):
        raise ColumnError(f"X has {len(x)} columns: give the fit's {len(names)}, in their order")
    return x
