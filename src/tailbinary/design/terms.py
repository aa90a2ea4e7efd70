"""Covariates and controls as regressors: a number as it is, a category as dummies."""

from collections.abc import Container, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.parse import typed
from tailbinary.parse.cells import Use

if TYPE_CHECKING:  # formulaic takes a while to load, so only a formula waits for it
    from tailbinary.design.formulas.coding import FormulaTerms

ONE_TERM = "(:`{"  # the marks of a formula that is no sum


@dataclass(frozen=True, eq=False)
class Terms:
    """Columns and then a formula, as coded on the rows of a fit. A first level is the base."""

    levels: dict[Hashable, pd.Index | None]  # of each column; None for a number
    formula: "FormulaTerms | None" = None

    @classmethod
    def of(cls, parsed: pd.DataFrame, columns: Iterable[Hashable], formula: str) -> "Terms":
        levels = {name: typed.levels(parsed[name]) for name in columns}
        if not formula:
            return cls(levels)
        from tailbinary.design.formulas.coding import FormulaTerms

        return cls(levels, FormulaTerms.of(formula, parsed))

    @property
    def named(self) -> list[tuple[str, tuple[str, ...]]]:
        """Each regressor's name, with the factors of its term."""
        own: list[tuple[str, tuple[str, ...]]] = [
            (label, (str(name),))
            for name, levels in self.levels.items()
            for label in ([str(name)] if levels is None else [f"{name}[T.{v}]" for v in levels[1:]])
        ]
        return own + ([*zip(f.names, f.factors, strict=True)] if (f := self.formula) else [])

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, _ in self.named)

    @property
    def settled_uses(self) -> dict[Hashable, set[Use]]:
        """Each column's uses, with text or values wherever the fit's rows decided its type.

        A few new rows may suggest another type, as two of a category's three labels do.
        """
        found: dict[Hashable, set[Use]] = {name: {"term"} for name in self.levels}
        levels, written = dict(self.levels), {}
        if self.formula:
            for name, own in uses(self.formula.text).items():
                found.setdefault(name, set()).update(own)
            levels.update(self.formula.inputs.values.items())
            written = self.formula.inputs.written
            for name in self.formula.inputs.dates:
                found[name].add("date")
        for key, own in found.items():
            if own & {"term", "level"}:
                kept = levels.get(key)
                in_text = key in written or (kept is not None and kept.inferred_type == "string")
                found[key] = (own - {"term", "level"}) | ({"text"} if in_text else {"value"})
        return found

    def encode(self, data: pd.DataFrame) -> tuple[Floats, Booleans]:
        """The (names, rows) values, NaN where missing, and the rows with a level that is new."""
        parts, new = [np.empty((0, len(data)))], np.zeros(len(data), bool)
        for name, levels in self.levels.items():
            if levels is None:
                parts.append(typed.numbers(data[name], str(name))[None])
                continue
            code = typed.match(data[name], levels, str(name))
            parts.append(np.where(code == -2, np.nan, code == np.arange(1, len(levels))[:, None]))
            new |= (code == -1) | ((code == -2) & (len(levels) == 1))
        if self.formula:
            values, unseen = self.formula.encode(data)
            parts, new = [*parts, values], new | unseen
        return np.vstack(parts), new

    def cells(self, data: pd.DataFrame, *, flags: bool) -> dict[str, Integers]:
        """On rows of the fit, the codes of each category; with `flags`, of each 0/1 term too."""
        named = (name for name, levels in self.levels.items() if levels is not None)
        found = {str(name): data[name].cat.codes.to_numpy(np.int64) for name in named}
        found |= self.formula.cells(data, flags=flags) if self.formula else {}
        for name in (name for name, levels in self.levels.items() if flags and levels is None):
            if ((values := data[name].to_numpy()) == (values != 0)).all():
                found[str(name)] = values.astype(np.int64)
        return found


def split(
    entries: tuple[Hashable, ...], columns: Container[Hashable], marks: str = "+*:(`~{|^#"
) -> tuple[tuple[Hashable, ...], str]:
    """Text that names no column, and has one of a formula's marks, is a formula."""
    formulas = [
        entry
        for entry in entries
        if isinstance(entry, str) and entry not in columns and any(c in entry for c in marks)
    ]
    return tuple(entry for entry in entries if entry not in formulas), " + ".join(formulas)


def with_margins(columns: tuple[Hashable, ...], formula: str) -> tuple[tuple[Hashable, ...], str]:
    """How a:b is coded depends on whether a is there too, so such a column joins the formula."""
    if not formula:
        return columns, formula
    from tailbinary.design.formulas import syntax

    crossed = {f.expr for term in syntax.terms(formula) if term.degree > 1 for f in term.factors}
    margins = [f"`{name}`" for name in columns if name in crossed]
    return tuple(name for name in columns if name not in crossed), " + ".join([*margins, formula])


def uses(formula: str) -> dict[str, set[Use]]:
    """The columns that a formula names, and what it does with each."""
    if not formula:
        return {}
    from tailbinary.design import formulas

    return formulas.uses(formula)
