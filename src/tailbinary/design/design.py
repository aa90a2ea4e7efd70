"""From a data frame and a model's terms to its variables, checked, and its complete rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.pareto import MIN_TAIL_ROWS
from tailbinary.design import arguments, columns
from tailbinary.design.columns import Block, Columns
from tailbinary.design.controls import split_controls, variables_of
from tailbinary.design.keys import History, Keys
from tailbinary.design.keywords import Terms, with_defaults
from tailbinary.design.rows import Rows
from tailbinary.design.tails import Tail
from tailbinary.errors import ArgumentError, ColumnError, DuplicateRowsError, NonBinaryOutcomeError
from tailbinary.parse import outcomes, typed
from tailbinary.parse.cells import Cells, listed

_SHORTER_LAG = "take a shorter lag, or state the length of a period"


@dataclass(frozen=True, eq=False)
class Design:
    """The columns that a model uses, and its own copy of them."""

    data: pd.DataFrame
    outcome: Hashable
    extreme: Hashable
    terms: Terms
    covariates: tuple[Hashable, ...]
    controls: tuple[Hashable, ...]
    formula: str  # the controls that are not plain columns
    lags: int  # of the outcome, which join the covariates
    signals: tuple[Hashable, ...]  # whose past the model reads, beside the outcome's

    @classmethod
    def of(
        cls,
        data: Any,
        outcome: Hashable,
        extreme: Hashable,
        terms: Terms,
        *,
        lags: int = 0,
        signals: Sequence[Hashable] = (),
    ) -> "Design":
        data, terms = typed.frame(data), with_defaults(terms)
        covariates = arguments.names(terms["covariates"], "covariates")
        controls, formula = split_controls(terms["controls"], [*data.columns, *data.index.names])
        variables = [outcome, extreme, *covariates, *controls]
        terms["cluster"] = _clusters(terms["cluster"], data)
        roles = [terms["unit"], terms["time"], terms["weights"]]
        names = [
            *variables,
            *variables_of(formula),
            *signals,
            *arguments.names(terms["cluster"], "cluster"),
            *(name for name in roles if name is not None),
        ]
        found = [typed.column(data, name) for name in names]
        own = dict(zip(names, found, strict=True))
        for name, column in own.items():
            if len(column) and _is_blank(column, name):
                raise ColumnError(f"{name!r} is missing in every row: fill it, or leave it out")
        for group in ([outcome, extreme, *covariates], [outcome, *controls], [outcome, *signals]):
            if twice := [name for name in group if group.count(name) > 1]:
                raise ArgumentError(
                    f"{twice[0]!r} is named twice among the variables: name it once"
                )
        if extreme in (*controls, *variables_of(formula)) and not terms["x_lag"]:
            raise ArgumentError(
                f"{extreme!r} is among the controls, where partial effects would hold it fixed: "
                "drop it there. specification_test() asks whether X itself belongs in the model"
            )
        needs_time = {
            "lags": arguments.count(lags, "lags"),
            "x_lag": arguments.count(terms["x_lag"], "x_lag"),
            "time_effects": arguments.switch(terms["time_effects"], "time_effects"),
        }
        if terms["time"] is None and any(needs_time.values()):
            asked = next(name for name, value in needs_time.items() if value)
            raise ArgumentError(f"{asked} needs the order of the periods: name a time column")
        typed.require_size(len(data), 2 * (1 + len(covariates) + lags + len(signals)))
        copy = pd.DataFrame({name: column.array for name, column in own.items()}, data.index)
        copy.attrs = data.attrs
        return cls(copy, outcome, extreme, terms, covariates, controls, formula, lags, (*signals,))

    @property
    def x_name(self) -> str:
        lag = self.terms["x_lag"]
        return f"{self.extreme}[t-{lag}]" if lag else str(self.extreme)

    @cached_property
    def non_events(self) -> list[str]:
        """Where an event is named, the outcome's other values."""
        cells = Cells(self.data[self.outcome], str(self.outcome))
        return outcomes.non_events(cells, self.terms["event"])

    @cached_property
    def keys(self) -> Keys:
        unit, time = (self._role(self.data, role) for role in ("unit", "time"))
        keys = Keys.of(len(self.data), unit, time, self.terms["period"])
        if unit is None and self.terms["x_lag"] and keys.repeats().size:
            raise DuplicateRowsError(
                f"rows share a {self.terms['time']!r}, so X has no one lag: name a unit column"
            )
        return keys

    def locate(self, data: pd.DataFrame, *, unit: bool = True, time: bool = True) -> Keys:
        """The keys of other rows, as far as they are needed."""
        if data is self.data:
            return self.keys
        needed = {"unit": unit, "time": time}
        roles = (self._role(data, role) if needed[role] else None for role in needed)
        return self.keys.locate(len(data), *roles)

    def history(self, data: pd.DataFrame) -> History:
        """The outcome, X and the signals by unit and period: the fit's, updated from `data`."""
        if data is self.data:
            return self._history
        return self._history.updated(History.of(self.locate(data), self._observed(data)))

    def x(self, data: pd.DataFrame) -> Floats:
        if lag := self.terms["x_lag"]:
            return self.history(data).before(self.locate(data), lag)[1]
        return typed.numbers(typed.column(data, self.extreme), str(self.extreme))

    def lagged_outcomes(self, data: pd.DataFrame) -> dict[str, Floats]:
        if not self.lags:
            return {}
        history, keys = self.history(data), self.locate(data)
        lags = range(1, self.lags + 1)
        return {f"{self.outcome}[t-{lag}]": history.before(keys, lag)[0] for lag in lags}

    @cached_property
    def rows(self) -> Rows:
        """The complete rows, with or without their lagged outcomes. Their one value is X."""
        terms, x, y = self.terms, self.x(self.data), self._y
        clusters = [self.data[name] for name in arguments.names(terms["cluster"], "cluster")]
        complete = np.full(y.size, True)
        for column in (part[name] for part in self._parsed for name in part):
            complete &= column.notna().to_numpy()
        weights = self._role(self.data, "weights"), terms["weights_type"]
        lacks_lag = np.isnan(x) & bool(terms["x_lag"])
        rows = Rows.of(y, np.where(lacks_lag, 0, x)[None], self.keys, clusters, *weights, complete)
        reason = f"the lag of X is missing{self._period_length}"
        return rows.keep(~lacks_lag[rows.position], reason, cure=_SHORTER_LAG)

    def tail_rows(self) -> tuple[Rows, Tail]:
        rows, terms = self.rows, self.terms
        tail = Tail.of(
            rows.values[0], terms["cutoff"], terms["quantile"], terms["tail"], rows.weights
        )
        rows = rows.keep(tail.holds(rows.values[0]), "X is outside the tail", MIN_TAIL_ROWS)
        if self.lags:
            lagged = np.sum(list(self.lagged_outcomes(self.data).values()), axis=0)[rows.position]
            reason = f"a lagged outcome is missing{self._period_length}"
            rows = rows.keep(~np.isnan(lagged), reason, cure=_SHORTER_LAG)
        return rows, tail

    def blocks(self, position: Integers) -> list[tuple[Block, pd.DataFrame]]:
        """The covariates, then the controls: each as coded on these rows, with those rows."""
        parts = [
            part.take(position) if part.shape[1] else part[: position.size] for part in self._parsed
        ]
        blocks: list[Block] = [Columns.of(parts[0]), Columns.of(parts[1])]
        if self.formula:
            from tailbinary.design.formulas import Formula

            blocks.append(Formula.of(self.formula, parts[2]))
        return list(zip(blocks, parts, strict=True))

    def clustered_by_default(self, by: Hashable) -> "Design":
        if by is None or arguments.names(self.terms["cluster"], "cluster"):
            return self
        return replace(self, terms=self.terms | {"cluster": [by]})  # type: ignore[arg-type]

    @cached_property
    def _parsed(self) -> list[pd.DataFrame]:
        parts = [columns.parse(self.data, names) for names in (self.covariates, self.controls)]
        if self.formula:
            from tailbinary.design import formulas

            parts.append(formulas.parse(self.data, formulas.variables(self.formula)))
        return parts

    @cached_property
    def _y(self) -> Floats:
        return typed.outcome(self.data[self.outcome], str(self.outcome), self.terms["event"])

    @cached_property
    def _history(self) -> History:
        return History.of(self.keys, self._observed(self.data))

    @property
    def _period_length(self) -> str:
        calendar = self.keys.calendar
        return f" (a period is {calendar.length})" if calendar else ""

    def _observed(self, data: pd.DataFrame) -> Floats:
        """A column that `data` lacks is unobserved, and so is X where no lag of it is taken."""
        values = np.full((2 + len(self.signals), len(data)), np.nan)
        if data is self.data:
            values[0] = self._y
        elif _has(data, self.outcome):
            column, event = typed.column(data, self.outcome), self.terms["event"]
            values[0] = typed.outcome(column, str(self.outcome), event, must_occur=False)
            if event is not None:
                self._require_same_coding(column[values[0] == 0])
        for row, name in enumerate([self.extreme, *self.signals], start=1):
            if _has(data, name) and (row > 1 or self.terms["x_lag"]):
                values[row] = typed.numbers(typed.column(data, name), str(name))
        return values

    def _require_same_coding(self, zeros: pd.Series) -> None:
        """If the fit's outcome had two values, a third is a misspelling or another coding."""
        if len(known := self.non_events) == 1:
            cells = Cells(zeros, str(self.outcome))
            if third := outcomes.non_events(cells, known[0]):
                raise NonBinaryOutcomeError(
                    f"{self.outcome!r} holds {listed(third)} here, and only "
                    f"{listed([self.terms['event'], *known])} in the fit: code it as it was there"
                )

    def _role(self, data: pd.DataFrame, role: str) -> pd.Series | None:
        name = self.terms.get(role)
        return None if name is None else typed.column(data, name).rename(name)


def _clusters(given: Any, data: pd.DataFrame) -> Any:
    """A tuple may be the name of one column. A name that is repeated counts once."""
    is_one = isinstance(given, tuple) and pd.api.types.is_hashable(given)
    if is_one and given in [*data.columns, *data.index.names]:
        return [given]
    names = arguments.names(given, "cluster")
    return [*dict.fromkeys(names)] if pd.api.types.is_hashable(names) else names


def _is_blank(column: pd.Series, name: Hashable) -> bool:
    if column.dtype.kind in "biufM":
        return bool(pd.isna(column.array[0]) and column.isna().all())
    return all(not len(typed.codes(part, str(name))[1]) for part in (column.iloc[:20], column))


def _has(data: pd.DataFrame, name: Hashable) -> bool:
    return name in data.columns or name in data.index.names
