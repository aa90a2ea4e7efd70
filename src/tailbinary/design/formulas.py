"""Controls given as a formula, which formulaic evaluates."""

import ast
import re
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Term
from formulaic.transforms import basis_spline, stateful_transform

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.design.terms import ColumnTerms, is_plain
from tailbinary.errors import ArgumentError, NonFiniteError, TailBinaryError
from tailbinary.parse import typed


@stateful_transform
def _spline(x: Any, *args: Any, _state: Any = None, **options: Any) -> Any:
    """Undefined beyond the fit's rows, where formulaic's own would end the whole prediction."""
    return basis_spline(x, *args, _state=_state, **{"extrapolation": "na"} | options)


_CONTEXT = {"np": np, "pd": pd, "bs": _spline}
_NOT_COLUMNS = {"np", "pd", "contr", "Treatment", "Sum", "Helmert", "Diff", "Poly", "int", "float"}


def variables(text: str) -> tuple[str, ...]:
    """The columns that a formula names."""
    if "~" in text or "|" in text:
        raise ArgumentError(
            f"the controls {text!r} are a whole model: give only the terms, such as 'a + b', and "
            "the effects as unit and time_effects"
        )
    with _explained(text):
        for base, operator in pairwise(token.token for token in tokenize(text)):
            if operator in ("**", "^") and base != ")":
                raise ArgumentError(
                    f"in a formula, {base}{operator}2 is {base} itself and no power: write "
                    f"I({base}**2)"
                )
        factors = [factor for term in formulaic.Formula(text) for factor in term.factors]
        return tuple(dict.fromkeys(name for factor in factors for name in _columns_in(factor)))


@dataclass(frozen=True)
class FormulaTerms:
    """Transforms that learn from the data, such as `center`, learn from the rows of the fit."""

    text: str
    levels: dict[Hashable, pd.Index | None]  # of the columns that it names
    spec: formulaic.ModelSpec
    factors: dict[str, formulaic.ModelSpec]  # of each categorical factor alone, a dummy a level

    @classmethod
    def of(cls, text: str, parsed: pd.DataFrame) -> "FormulaTerms":
        levels = ColumnTerms.of(parsed, variables(text)).levels
        data = _prepared(parsed, levels)[0]
        with _explained(text):
            matrix = _matrix(formulaic.Formula(f"{text} + 1"), data)
            spec = matrix.model_spec
            factors = {
                str(factor): _matrix(formulaic.Formula([Term([factor])]), data).model_spec
                for factor in spec.factor_contrasts
            }
        fitted, names = np.asarray(matrix, dtype=float).T, spec.column_names
        if (infinite := np.isinf(fitted).sum(axis=1)).any():
            raise NonFiniteError(
                f"the control {names[infinite.argmax()]!r} is infinite in {infinite.max():,} "
                "rows: drop them, or change the formula"
            )
        with _explained(text):
            _require_row_by_row(spec, data, fitted)
        return cls(text, levels, spec, factors)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.spec.column_names[1:])

    def encode(self, data: pd.DataFrame) -> tuple[Floats, Booleans]:
        own, missing, new = _prepared(data, self.levels)
        values, usable = np.full((len(self.names), len(own)), np.nan), ~(missing | new)
        if usable.any():
            with _explained(self.text):
                values[:, usable] = _array(self.spec, own[usable])[1:]
                for spec in self.factors.values():
                    new[usable] |= ~_array(spec, own[usable]).any(axis=0)
        values[:, new & ~missing] = 0
        return np.where(np.isinf(values), np.nan, values), new

    def categories(self, data: pd.DataFrame) -> dict[str, Integers]:
        own = _prepared(data, self.levels)[0]
        with _explained(self.text):
            return {name: _array(spec, own).argmax(axis=0) for name, spec in self.factors.items()}


def _require_row_by_row(spec: formulaic.ModelSpec, data: pd.DataFrame, fitted: Floats) -> None:
    """A mean, rank or shift would be taken over the tail's rows, and anew in each prediction."""
    same = np.full(len(fitted), True)
    for some in (slice(None, None, -7), slice(1, 3)):
        same &= np.isclose(_array(spec, data.iloc[some]), fitted[:, some], equal_nan=True).all(1)
    if not same.all():
        raise ArgumentError(
            f"the control {spec.column_names[same.argmin()]!r} depends on other rows than its own: "
            "compute it as a column first, or use center() or scale()"
        )


def _columns_in(factor: Factor) -> Iterator[str]:
    """formulaic's own list misses the arguments of transforms such as `center`."""
    if factor.eval_method is Factor.EvalMethod.LOOKUP:
        yield factor.expr
    elif factor.eval_method is Factor.EvalMethod.PYTHON:
        code = re.sub(r"`([^`]*)`", lambda quoted: f"Q({quoted[1]!r})", factor.expr)
        nodes = list(ast.walk(ast.parse(code)))
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        yield from (ast.literal_eval(c.args[0]) for c in calls if ast.unparse(c.func) == "Q")
        for node in nodes:
            is_called = any(node is call.func for call in calls)
            if isinstance(node, ast.Name) and not is_called and node.id not in _NOT_COLUMNS:
                yield node.id


def _prepared(
    data: pd.DataFrame, levels: dict[Hashable, pd.Index | None]
) -> tuple[pd.DataFrame, Booleans, Booleans]:
    """The columns, typed as in the fit; the rows that miss one; and those with a new level."""
    own, new = pd.DataFrame(index=pd.RangeIndex(len(data))), np.zeros(len(data), bool)
    missing = new.copy()
    for name, known in levels.items():
        column = typed.column(data, name)
        if known is None:
            own[name] = column.array if is_plain(column) else typed.numbers(column, str(name))
            missing |= own[name].isna().to_numpy()
        else:
            code = typed.match(column, known, str(name))
            own[name] = pd.Categorical.from_codes(np.maximum(code, -1), known)
            new, missing = new | (code == -1), missing | (code == -2)
    return own, missing, new


def _matrix(formula: Any, data: pd.DataFrame) -> Any:
    return formula.get_model_matrix(data, context=_CONTEXT, na_action="ignore", output="numpy")


def _array(spec: formulaic.ModelSpec, data: pd.DataFrame) -> Floats:
    return np.asarray(spec.get_model_matrix(data, context=_CONTEXT), dtype=float).T


@contextmanager
def _explained(text: str) -> Iterator[None]:
    """New levels and undefined values are counted by the caller, so they need no warning here."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except TailBinaryError:
        raise
    except (FormulaicError, SyntaxError, TypeError, ValueError) as error:
        cause = str(error).strip().splitlines()[0]
        raise ArgumentError(
            f"the controls {text!r} are neither a column nor a formula that works ({cause}): "
            "correct them, with `backticks` around a name that has spaces"
        ) from error
