"""The rows of a fit, with an account of every row that leaves it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core import effects
from tailbinary.core.arrays import Booleans, Floats, Integers, renumbered, starts_of
from tailbinary.core.grouped import Grouped, order_by, require_switchers
from tailbinary.core.variance import Sampling
from tailbinary.design import arguments
from tailbinary.design.keys import Keys
from tailbinary.design.keywords import WeightsType
from tailbinary.errors import ArgumentError, ColumnError, TooFewRowsError
from tailbinary.parse import typed
from tailbinary.parse.calendar import Calendar

NEVER_SWITCHES = "the unit's outcome never switches"


@dataclass(frozen=True)
class Drop:
    reason: str
    rows: int
    units: int  # that lost their last row


@dataclass(frozen=True)
class Sample:
    """Rows and units in the input and in the fit. A cross-section has no units."""

    n_input_rows: int
    n_input_units: int
    dropped: tuple[Drop, ...] = ()

    @property
    def n_rows(self) -> int:
        return self.n_input_rows - sum(drop.rows for drop in self.dropped)

    @property
    def n_units(self) -> int:
        return self.n_input_units - sum(drop.units for drop in self.dropped)

    def after(self, drop: Drop) -> "Sample":
        """Drops for one reason add up."""
        if not drop.rows:
            return self
        drops = {earlier.reason: earlier for earlier in self.dropped}
        if earlier := drops.get(drop.reason):
            drop = Drop(drop.reason, earlier.rows + drop.rows, earlier.units + drop.units)
        return replace(self, dropped=tuple((drops | {drop.reason: drop}).values()))

    def to_dict(self) -> dict[str, Any]:
        return {"n_rows": self.n_rows, "n_units": self.n_units, **asdict(self)}


@dataclass(frozen=True)
class Rows:
    """Complete rows, sorted by unit and period. A role that was not given is all zeros."""

    y: Floats
    values: Floats  # (variables, rows)
    unit: Integers
    period: Integers
    unit_labels: pd.Index
    calendar: Calendar | None
    sample: Sample
    clusters: dict[str, Integers] = field(default_factory=dict)
    weights: Floats | None = None
    weights_type: WeightsType = "frequency"
    _position: Integers | None = None

    @classmethod
    def of(
        cls,
        y: Floats,
        values: Floats,
        keys: Keys,
        clusters: Sequence[pd.Series] = (),
        weights: pd.Series | None = None,
        weights_type: WeightsType = "frequency",
        complete: Booleans | None = None,
    ) -> "Rows":
        """`complete` marks the rows that lack none of the model's other variables."""
        arguments.choice(weights_type, "weights_type", "frequency", "sampling")
        if weights is None and weights_type == "sampling":
            raise ArgumentError("weights_type is 'sampling', but there are no weights: give them")
        codes = {str(ids.name): typed.codes(ids, str(ids.name))[0] for ids in clusters}
        if len(clusters) > 2 or len(codes) < len(clusters):
            raise ArgumentError(
                f"cluster has {len(clusters)} entries: give one, or two that differ"
            )
        counts = None if weights is None else _weights(weights, weights_type)
        missing = np.isnan(y) | np.isnan(values).any(axis=0) | ~keys.known
        for lacking in (
            *(ids < 0 for ids in codes.values()),
            *([] if counts is None else [np.isnan(counts)]),
            *([] if complete is None else [~complete]),
        ):
            missing |= lacking
        labels = pd.Index([]) if keys.unit_labels is None else keys.unit_labels
        roles = keys.unit, keys.period, labels, keys.calendar, Sample(y.size, len(labels))
        rows = cls(y, values, *roles, codes, counts, weights_type)
        rows = rows.keep(~missing, "a value is missing", cure="fill the gaps")
        if rows.weights is not None:
            rows = rows.keep(rows.weights > 0, "the weight is zero", cure="check the weights")
        return rows._sorted()

    @property
    def position(self) -> Integers:
        """Where each row is in the input."""
        return np.arange(self.y.size) if self._position is None else self._position

    @property
    def total_weight(self) -> float:
        return float(self.y.size if self.weights is None else self.weights.sum())

    def keep(
        self,
        mask: Booleans,
        reason: str,
        at_least: int = 2,
        cure: str = "use a less extreme cutoff",
    ) -> "Rows":
        left = int(np.count_nonzero(mask))
        if left < at_least:
            lost = (
                f" after dropping {mask.size - left:,} where {reason}" if left < mask.size else ""
            )
            raise TooFewRowsError(
                f"{left:,} rows are left{lost}, and {at_least} are needed: give more data"
                + (f", or {cure}" if lost else "")
            )
        if left == mask.size:
            return self
        kept, present = self.take(np.flatnonzero(mask)), np.zeros(len(self.unit_labels) + 2, bool)
        present[kept.unit] = True
        units = self.sample.n_units - int(present[: len(self.unit_labels)].sum())
        return replace(kept, sample=self.sample.after(Drop(reason, mask.size - left, units)))

    def switchers(self) -> "Rows":
        units = Grouped(self.y, self.values, starts_of(self.unit))
        require_switchers(units.switches)
        return self.keep(units.spread(units.switches), NEVER_SWITCHES)

    def informative(self, unit_effects: bool, time_effects: bool) -> "Rows":
        """Without the rows whose outcome those effects would predict perfectly."""
        names = ["unit"] * unit_effects + ["period"] * time_effects
        reasons = {"unit": NEVER_SWITCHES, "period": "the period's outcome never varies"}
        together = "unit and period effects together predict the outcome perfectly"
        rows = self
        for which, keep in effects.uninformative(
            self.y, self.sets(unit_effects, time_effects), names
        ):
            rows = rows.keep(keep, together if which is None else reasons[names[which]])
        return rows

    def sets(self, unit_effects: bool, time_effects: bool) -> tuple[Integers, ...]:
        return (self.unit,) * unit_effects + ((renumbered(self.period),) if time_effects else ())

    def grouped(self, regressors: Floats, time_effects: bool = False) -> Grouped:
        period = renumbered(self.period) if time_effects else None
        return Grouped(self.y, regressors, starts_of(self.unit), period, self.weights)

    def units(self) -> Integers:
        """The codes of those that are left, in their order here."""
        return self.unit[starts_of(self.unit)[:-1]]

    def sampling(self) -> Sampling:
        for name, ids in self.clusters.items():
            if not np.ptp(ids):
                raise TooFewRowsError(
                    f"the rows used are all in one {name!r}: cluster by something finer"
                )
        sampled = self.weights is not None and self.weights_type == "sampling"
        return Sampling(tuple(self.clusters.values()), None if sampled else self.weights, sampled)

    def weigh(self, values: Floats) -> Floats:
        return values if self.weights is None else values * self.weights

    def unit_copies(self) -> Floats | None:
        """Frequency weights, if they are constant within units and so count whole units."""
        copies = None if self.weights_type == "sampling" else self.weights
        return None if copies is None or self.varies_within_units(copies) else copies

    def varies_within_units(self, values: np.ndarray) -> bool:
        return bool(((values[1:] != values[:-1]) & (self.unit[1:] == self.unit[:-1])).any())

    def take(self, order: Integers) -> "Rows":
        return replace(
            self,
            y=self.y[order],
            values=self.values.take(order, axis=1),
            unit=self.unit[order],
            period=self.period[order],
            clusters={name: ids[order] for name, ids in self.clusters.items()},
            weights=None if self.weights is None else self.weights[order],
            _position=order if self._position is None else self._position[order],
        )

    def _sorted(self) -> "Rows":
        rows = self
        if (rows.unit[1:] < rows.unit[:-1]).any():
            rows = rows.take(order_by(rows.unit))
        if rows.calendar:
            falls = (rows.period[1:] < rows.period[:-1]) & (rows.unit[1:] == rows.unit[:-1])
            if falls.any():
                rows = rows.take(np.lexsort((rows.period, rows.unit)))
        return rows


def _weights(column: pd.Series, kind: WeightsType) -> Floats:
    """Sampling weights are scaled to a mean of one, so that a log-likelihood keeps its size."""
    weights = typed.numbers(column, str(column.name))
    if (negative := weights < 0).any():
        raise ColumnError(
            f"the weight {column.name!r} is negative in {negative.sum():,} rows, first in row "
            f"{column.index[negative.argmax()]}: correct it, or drop those rows"
        )
    if kind == "frequency" or not (weights > 0).any():
        return weights
    return weights / weights[weights > 0].mean()
