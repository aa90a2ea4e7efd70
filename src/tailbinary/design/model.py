"""A design on the rows that inform it: its model matrix, and the same for new data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tailbinary.core import effects
from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.design.columns import Block
from tailbinary.design.design import Design
from tailbinary.design.keys import Keys
from tailbinary.design.regressors import Regressors, independent
from tailbinary.design.rows import Rows
from tailbinary.design.tails import Tail
from tailbinary.errors import ArgumentError, ColumnError, SeparationError
from tailbinary.parse import typed

NEW_LEVEL = "level not in the fit"


@dataclass(frozen=True)
class Query:
    """Rows to predict on. `obstacles` are the reasons for which some of them cannot be."""

    data: pd.DataFrame
    values: Floats
    obstacles: dict[str, Booleans]
    wants_errors: bool = True


@dataclass(frozen=True, eq=False)
class Model:
    design: Design
    tail: Tail | None
    eligible: Rows  # before those that are predicted perfectly were dropped
    rows: Rows  # of the fit. Their values are X, the covariates, the lagged outcomes, the controls
    labels: tuple[str, ...]  # of the values
    regressors: Regressors
    unit_effects: bool
    _blocks: tuple[Block, ...]

    @classmethod
    def of(
        cls,
        design: Design,
        eligible: Rows,
        tail: Tail | None,
        *,
        unit_effects: bool = False,
        in_logs: bool = True,
    ) -> "Model":
        """A covariate enters alone too, unless effects absorb it. X's unit is then harmless."""
        time_effects = design.terms["time_effects"]
        rows, size, lagged = eligible, 0, design.lagged_outcomes(design.data)
        while size != rows.y.size:
            rows = rows.informative(unit_effects, time_effects)
            size, blocks = rows.y.size, design.blocks(rows.position)
            parts = [block.encode(own)[0] for block, own in blocks]
            if (undefined := np.isnan(np.vstack(parts)).any(axis=0)).any():
                lost = np.isin(eligible.position, rows.position[undefined])
                reason = "the controls' formula is undefined"
                eligible = eligible.keep(~lost, reason, cure="change the formula")
                rows, size = eligible, 0
                continue
            rows = _without_perfect_levels(rows, _categories(blocks, parts), unit_effects)
        past = [lag[rows.position] for lag in lagged.values()]
        values = np.vstack([rows.values[:1], parts[0], *past, *parts[1:]])
        rows, names = replace(rows, values=values), [block.names for block, _ in blocks]
        labels = (design.x_name, *names[0], *lagged, *(n for own in names[1:] for n in own))
        n_slopes = 1 + len(names[0]) + design.lags
        typed.require_size(size, len(labels) + n_slopes)
        alone = independent(
            values, n_slopes, lambda v: effects.demean(v, rows.sets(unit_effects, time_effects))
        )
        if not (unit_effects or time_effects):  # where nothing absorbs a covariate, it is at fault
            alone = sorted({*range(n_slopes), *alone})
        sign = np.sign(values[0, 0]) if in_logs else None
        regressors = Regressors.of(labels, n_slopes, alone, sign)
        fitted = tuple(block for block, _ in blocks)
        return cls(design, tail, eligible, rows, labels, regressors, unit_effects, fitted)

    @property
    def time_effects(self) -> bool:
        return bool(self.design.terms["time_effects"])

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.labels[1 : self.regressors.n_slopes]

    @property
    def omitted(self) -> list[int]:
        """The controls that the effects, or the terms before them, leave nothing to add."""
        controls = range(self.regressors.n_slopes, len(self.labels))
        return [j for j in controls if j not in self.regressors.alone]

    @cached_property
    def matrix(self) -> Floats:
        return self.regressors.matrix(self.rows.values)

    def query(self, data: pd.DataFrame) -> Query:
        design = self.design
        parts, new = zip(*(block.encode(data) for block in self._blocks), strict=True)
        past = design.lagged_outcomes(data).values()
        values = np.vstack([design.x(data), parts[0], *past, *parts[1:]])
        self._require_lags_agree(data, values)
        unseen = (np.sum(new, axis=0) > 0) | self._leaves_omitted(data, values)
        missing = np.isnan(values).sum(axis=0) > 0
        return Query(data, values, {"missing value": missing, NEW_LEVEL: unseen})

    def locate(self, data: pd.DataFrame) -> Keys:
        """The units and periods of other rows, where they have effects."""
        return self.design.locate(data, unit=self.unit_effects, time=self.time_effects)

    def z_at(self, at: dict[str, object]) -> Floats:
        """Z with these covariates at the given values, and the others at their means."""
        rows, z = self.rows, self.regressors.z(self.rows.values)
        point = np.average(z, axis=1, weights=rows.weights)
        position = {name: j for j, name in enumerate(self.covariates, start=1)}
        levels = {str(name): found for name, found in self._blocks[0].levels.items()}  # type: ignore[attr-defined]
        for name, value in at.items():
            if isinstance(value, np.ndarray) and not value.ndim:
                value = value.item()
            if not pd.api.types.is_scalar(value) or pd.isna(value):
                raise ArgumentError(f"at gives {name!r} as {value!r}: give one value in each call")
            if (known := levels.get(str(name))) is not None:
                if (code := typed.match([value], known, str(name))[0]) < 0:
                    raise ArgumentError(f"{value!r} is no level of {name!r}: use one of {[*known]}")
                for j, level in enumerate(known[1:], start=1):
                    point[position[f"{name}[T.{level}]"]] = j == code
            elif str(name) in position:
                point[position[str(name)]] = typed.numbers([value], str(name))[0]
            else:
                choices = (*levels, *self.covariates[len(self._blocks[0].names) :])
                cure = f"choose from {choices}" if choices else "this fit has none, so drop at"
                raise ArgumentError(f"{name!r} is not a covariate: {cure}")
        return point

    def _require_lags_agree(self, data: pd.DataFrame, values: Floats) -> None:
        """Lags come from earlier rows, so a column with a lag's name would be passed over."""
        last, design = self.regressors.n_slopes, self.design
        for j in [*[0] * bool(design.terms["x_lag"]), *range(last - design.lags, last)]:
            if (name := self.labels[j]) in data.columns:
                given = typed.numbers(typed.column(data, name), name)
                if (np.abs(given - values[j]) > 1e-6 * np.abs(given)).any():
                    raise ColumnError(
                        f"the column {name!r} differs from that lag, which comes from the unit's "
                        "earlier row: drop the column, and give that row"
                    )

    def _leaves_omitted(self, data: pd.DataFrame, values: Floats) -> Booleans:
        """A control that is constant in the fit, or within its units or periods, must stay so."""
        differs = np.zeros(len(data), bool)
        if not self.omitted:
            return differs
        keys, rows = self.locate(data), self.rows
        groups = [(0 * rows.unit, 0 * keys.unit)]
        groups += [(rows.unit, keys.unit)] * self.unit_effects
        groups += [(rows.period, keys.period)] * self.time_effects
        for j in self.omitted:
            for own, asked in groups:
                held = pd.Series(rows.values[j]).groupby(own).agg(["min", "max"])
                if np.allclose(held["min"], held["max"]):
                    expected = held["min"].reindex(asked).to_numpy()
                    differs |= ~np.isclose(values[j], expected) & ~np.isnan(expected)
                    break
        return differs


def _categories(
    blocks: list[tuple[Block, pd.DataFrame]], parts: list[Floats]
) -> dict[str, Integers]:
    """Every category, and every control of zeros and ones."""
    found = {name: ids for block, own in blocks for name, ids in block.categories(own).items()}
    for (block, _), values in zip(blocks[1:], parts[1:], strict=True):
        for name, row in zip(block.names, values, strict=True):
            if ((row == 0) | (row == 1)).all() and not name.endswith("]"):
                found[name] = row.astype(np.int64)
    return found


def _without_perfect_levels(
    rows: Rows, categories: dict[str, Integers], unit_effects: bool
) -> Rows:
    """The rows less those that the first such category predicts perfectly, as Stata drops them."""
    if not np.ptp(rows.y):
        return rows
    for name, level in categories.items():
        if not (keep := effects.varies(rows.y, level)).any():
            raise SeparationError(f"{name!r} predicts the outcome perfectly in every row: drop it")
        if keep.all() and unit_effects:
            keep = effects.estimable(rows.y, (rows.unit, level))
        if not keep.all():
            return rows.keep(keep, f"{name!r} predicts the outcome perfectly")
    return rows
