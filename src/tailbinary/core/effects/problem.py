"""What the solvers are given, and what they find."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailbinary.core.arrays import Floats, Integers, renumbered, starts_of
from tailbinary.core.grouped import Grouped, order_by

Sets = tuple[Integers, ...]
SET_NAMES = ("unit", "period")


@dataclass(frozen=True, eq=False)
class Problem:
    """The outcomes, the (k, n) regressors, and each row's code in each set of effects."""

    y: Floats
    x: Floats
    sets: Sets
    weights: Floats | None = None

    def __post_init__(self) -> None:
        if len(self.sets) not in (1, 2):
            raise ValueError(f"{len(self.sets)} sets of effects were given: give one or two")

    @cached_property
    def order(self) -> Integers | None:
        """What sorts the rows by the first set; None if they are sorted."""
        codes = self.sets[0][self._runs[:-1]]
        return None if (codes[1:] > codes[:-1]).all() else order_by(self.sets[0])

    @cached_property
    def grouped(self) -> Grouped:
        """The rows as the kernels read them."""
        starts = self._runs if self.order is None else starts_of(self.sort(self.sets[0]))
        second = renumbered(self.sort(self.sets[1])) if len(self.sets) > 1 else None
        weights = None if self.weights is None else self.sort(self.weights)
        return Grouped(self.sort(self.y), self.sort(self.x), starts, second, weights)

    @cached_property
    def codes(self) -> Sets:
        """For each set, the codes that occur, in order."""
        first = self.sort(self.sets[0])[self.grouped.starts[:-1]]
        return first, *(np.flatnonzero(np.bincount(codes)) for codes in self.sets[1:])

    def sort(self, values: np.ndarray) -> np.ndarray:
        return values if self.order is None else values.take(self.order, axis=-1)

    def unsort(self, values: np.ndarray) -> np.ndarray:
        if self.order is None:
            return values
        restored = np.empty_like(values)
        restored[..., self.order] = values
        return restored

    @cached_property
    def _runs(self) -> Integers:
        return starts_of(self.sets[0])


@dataclass(frozen=True)
class Dependence:
    """What the incidental-parameter bias needs to know beyond the rows' values.

    Lags and the jackknife take each unit's rows to be in the order of time.
    """

    unit: int | None = 0  # which set is the unit: the first, or none
    period: int | None = None  # which set is the period
    lags: int = 0  # how many periods back regressors may depend on outcomes
    time: Integers | None = None  # of each row, in periods; None for the order of the rows
    sampling_weights: bool = False  # otherwise the weights count repeats


@dataclass(frozen=True)
class Optimum:
    """The slopes, with the effects that are best given them. `information` is net of those."""

    params: Floats
    information: Floats
    loglik: float
    effects: tuple[Floats, ...]  # for each set, of the groups that inform the fit
    n_effects: int  # less those that are held at zero
