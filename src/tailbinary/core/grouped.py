"""Rows sorted by unit, which is how every panel kernel reads them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailbinary.core.arrays import Booleans, Floats, Integers, frozen
from tailbinary.core.jit import kernel
from tailbinary.errors import ConstantRegressorError, NoSwitchersError


@dataclass(frozen=True)
class Grouped:
    """Unit i has the rows from `starts[i]` up to `starts[i + 1]`."""

    y: Floats
    x: Floats
    starts: Integers
    weights: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("y", "x", "weights"):
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(array))

    @cached_property
    def unit(self) -> Integers:
        return self.spread(np.arange(self.lengths.size))

    @cached_property
    def lengths(self) -> Integers:
        return np.diff(self.starts)

    @cached_property
    def ones(self) -> Floats:
        return self.sum(self.y)

    @cached_property
    def switches(self) -> Booleans:
        return (self.ones > 0) & (self.ones < self.lengths)

    @cached_property
    def switching_units(self) -> Integers:
        return np.flatnonzero(self.switches)

    def sum(self, values: Floats) -> Floats:
        """Each unit's sum, along the last axis."""
        return np.add.reduceat(values, self.starts[:-1], axis=-1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each unit's value on each of its rows."""
        return np.repeat(values, self.lengths, axis=-1)

    def rows(self, keep: Booleans) -> "Grouped":
        lengths = np.add.reduceat(keep, self.starts[:-1], dtype=np.int64)
        starts = np.concatenate([[0], np.cumsum(lengths[lengths > 0])])
        weights = None if self.weights is None else self.weights[keep]
        return Grouped(self.y[keep], self.x.compress(keep, axis=1), starts, weights)

    def weigh(self, values: Floats) -> Floats:
        return values if self.weights is None else values * self.weights

    def switchers(self) -> "Grouped":
        """The units whose outcome changes; the others carry no information on the slopes."""
        switches = self.switches
        require_switchers(switches)
        return self if switches.all() else self.rows(self.spread(switches))

    def require_variation(self, names: Sequence[str]) -> None:
        for name, values in zip(names, self.x, strict=True):
            if not _varies_within(values, self.starts, self.switching_units):
                raise ConstantRegressorError(
                    f"{name!r} does not vary within any unit whose outcome switches, so the unit "
                    "effects absorb it: drop it"
                )


def require_switchers(switches: Booleans) -> None:
    if not switches.any():
        raise NoSwitchersError(
            f"none of the {switches.size:,} units has both outcomes in the rows used: "
            "use a less extreme cutoff, or more periods"
        )


@kernel
def _varies_within(values: Floats, starts: Integers, units: Integers) -> bool:
    for i in units:
        first = values[starts[i]]
        for t in range(starts[i] + 1, starts[i + 1]):
            if abs(values[t] - first) > 1e-13 * abs(first):
                return True
    return False


@kernel
def order_by(unit: Integers) -> Integers:
    """The stable order of codes from 0 up, by counting."""
    slots = np.zeros(unit.max() + 2, np.int64)
    for code in unit:
        slots[code + 1] += 1
    slots = np.cumsum(slots)
    order = np.empty(unit.size, np.int64)
    for row, code in enumerate(unit):
        order[slots[code]] = row
        slots[code] += 1
    return order
