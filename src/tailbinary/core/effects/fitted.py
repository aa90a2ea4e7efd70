"""A fitted Logit with effects, in the caller's codes and order of rows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailbinary.core import newton
from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.effects.expansion import Expansion
from tailbinary.core.effects.problem import Dependence, Optimum, Problem, Sets


@dataclass(frozen=True, eq=False)
class Fitted:
    """Values by row are on the `used` rows, and are worked out when first asked for.

    With p the fitted probability, `residuals` are y - p and `variances` are p(1-p), each times
    the row's weight.
    """

    problem: Problem
    dependence: Dependence
    mle: Optimum
    optimum: Optimum  # at the corrected slopes, with the effects solved again

    @property
    def params(self) -> Floats:
        return self.optimum.params

    @property
    def information(self) -> Floats:
        """On the slopes, net of the effects."""
        return self.optimum.information

    @property
    def loglik(self) -> float:
        return self.optimum.loglik

    @property
    def n_effects(self) -> int:
        """How many parameters the effects add."""
        return self.optimum.n_effects

    @property
    def corrected(self) -> bool:
        return self.optimum is not self.mle

    def correction(self) -> Floats:
        """What was added to the slopes; without a correction, what the analytical one would add."""
        if self.corrected:
            return self.params - self.mle.params
        return newton.invert(self.information) @ self.expansion.slope_bias()

    @cached_property
    def levels(self) -> tuple[Floats, ...]:
        """Each set's effects by code; NaN for a code without one.

        The first set carries the intercept. The second's first effect is zero, in each block of
        groups that the rows link.
        """
        levels = tuple(np.full(codes[-1] + 1, np.nan) for codes in self.problem.codes)
        for level, codes, effects in zip(levels, self._codes, self.optimum.effects, strict=True):
            level[codes] = effects
        return levels

    @cached_property
    def used(self) -> Booleans:
        """True on the rows that inform the fit."""
        data = self.problem.grouped
        return self.problem.unsort(data.spread(data.switches))

    @property
    def n_used(self) -> int:
        data = self.problem.grouped
        return int(data.lengths[data.switches].sum())

    @property
    def n_ones(self) -> int:
        """How many of the used rows have y = 1. Like `n_used`, it takes no pass over the rows."""
        data = self.problem.grouped
        return int(data.ones[data.switches].sum())

    @cached_property
    def rows(self) -> Problem:
        """The used rows."""
        whole = self.problem
        if whole.grouped.switches.all():
            return whole
        used = self.used
        weights = None if whole.weights is None else whole.weights[used]
        sets = tuple(codes[used] for codes in whole.sets)
        return Problem(whole.y[used], whole.x.compress(used, axis=1), sets, weights)

    @cached_property
    def index(self) -> Floats:
        """The log-odds."""
        return self.rows.unsort(self.expansion.index)

    @cached_property
    def residuals(self) -> Floats:
        return self.rows.unsort(self.expansion.v)

    @cached_property
    def variances(self) -> Floats:
        return self.rows.unsort(self.expansion.w)

    @cached_property
    def centred(self) -> Floats:
        """The regressors less their projection on the effects, weighted by `variances`."""
        return self.rows.unsort(self.expansion.centred)

    def scores(self) -> Floats:
        return self.residuals * self.centred

    def level(self, codes: Sets) -> Floats:
        """The sum of each row's effects; NaN where they are not `linked`."""
        linked = self.linked(codes)
        total = np.full(linked.size, np.nan)
        total[linked] = sum(own[ids[linked]] for own, ids in zip(self.levels, codes, strict=True))
        return total

    def linked(self, codes: Sets) -> Booleans:
        """True where the fit identifies the sum of these effects. Any integer may be asked for."""
        positions = self._positions(codes)
        linked = np.all([ids >= 0 for ids in positions], axis=0)
        if len(codes) > 1:
            of_first, of_second = self.expansion.projection.blocks
            linked &= of_first[positions[0]] == of_second[positions[1]]
        return linked

    def at(self, codes: Sets) -> tuple[Floats, Floats]:
        """For `linked` rows, two things that a prediction's error needs.

        They are the regressors' projection on the effects, as (k, m), by which the sum of the
        effects moves against the slopes; and the variance of that sum given the slopes.
        """
        rows, positions = self.expansion, self._positions(codes)
        effects = rows.projection.effects(rows.w * rows.data.x)
        means = sum(own[:, ids] for own, ids in zip(effects, positions, strict=False))
        # Weights that count units, or correct a sample, tell no more of any one effect.
        scale = rows.effect_variance_factor[positions[0]]
        return np.asarray(means), scale * rows.projection.variance(*positions)

    @cached_property
    def expansion(self) -> Expansion:
        dependence = self.dependence
        if dependence.lags and dependence.time is not None:
            dependence = replace(dependence, time=self.rows.sort(dependence.time[self.used]))
        return Expansion(self.rows.grouped, self.optimum, dependence)

    @cached_property
    def _codes(self) -> Sets:
        first, *others = self.problem.codes
        return first[self.problem.grouped.switches], *others

    def _positions(self, codes: Sets) -> list[Integers]:
        """Among each set's estimated effects; -1 where there is none."""
        positions = []
        for known, ids in zip(self._codes, codes, strict=True):
            found = np.searchsorted(known, ids).clip(max=known.size - 1)
            positions.append(np.where(known[found] == ids, found, -1))
        return positions
