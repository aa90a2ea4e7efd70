"""Which rows and which terms a model can learn from. Each row that it cannot is counted."""

import numpy as np

from tailbinary.core import effects
from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.pareto import MIN_TAIL_ROWS
from tailbinary.design.sample import Tail
from tailbinary.design.variables import Variables
from tailbinary.errors import SeparationError

NEVER_SWITCHES = "the unit's outcome never switches"
_ABSORBED = 1e-9  # of a variable's own spread: less than this left over is rounding error


def in_tail(rows: Variables) -> tuple[Variables, Tail]:
    """With a body all rows stay, but the tail must still have enough of them."""
    tail = Tail.of(rows.spec, rows.x, rows.weights)
    inside = rows.keep(tail.holds(rows.x), "X is outside the tail", MIN_TAIL_ROWS)
    rows = rows if rows.spec.body else inside
    if rows.spec.lags:
        rows = rows.with_lag(rows.lagged.sum(axis=0), "a lagged outcome")
    return rows, tail


def informative(rows: Variables) -> Variables:
    """Without the rows whose outcome the fixed effects would predict perfectly."""
    roles = [own.role for own in rows.coding.effects]
    reasons = {"unit": NEVER_SWITCHES, "period": "the period's outcome never varies"}
    reasons |= {r: f"the outcome never varies within its {r}" for r in roles if r not in reasons}
    together = f"{' and '.join(roles)} effects together predict the outcome perfectly"
    for which, keep in effects.uninformative(rows.y, rows.sets, roles):
        rows = rows.keep(keep, together if which is None else reasons[roles[which]])
    return rows


def without_perfect_levels(rows: Variables, categories: dict[str, Integers]) -> Variables:
    """Less the rows that the first of these predicts perfectly, as Stata drops them."""
    if not np.ptp(rows.y):
        return rows
    for name, level in categories.items():
        if not (keep := effects.varies(rows.y, level)).any():
            raise SeparationError(f"{name!r} predicts the outcome perfectly in every row: drop it")
        if keep.all() and rows.spec.unit_effects:
            keep = effects.estimable(rows.y, (rows.unit, level))
        if not keep.all():
            return rows.keep(keep, f"{name!r} predicts the outcome perfectly")
    return rows


def independent(rows: Variables) -> list[int]:
    """Which covariates and controls add something to the effects, numbered from 1.

    A control must also add to the terms before it. Covariates that repeat each other are kept, so
    that the solver names them.
    """
    adds, varies = _adding(np.vstack([rows.z, rows.controls]), rows.sets)
    adds[: len(rows.z)] |= varies[: len(rows.z)]
    return (1 + np.flatnonzero(adds)).tolist()


def dummies(rows: Variables) -> dict[str, Floats]:
    """For each set of effects but the units', the dummies that add to those before them."""
    every = [codes == np.unique(codes)[1:, None] for codes in rows.groups.values()]
    adds = _adding(np.vstack([np.empty((0, rows.size)), *every]), rows.sets[:1])[0]
    by_set = np.split(adds, np.cumsum([len(own) for own in every]))
    return {name: own[keep] for name, own, keep in zip(rows.groups, every, by_set, strict=False)}


def _adding(values: Floats, sets: tuple[Integers, ...]) -> tuple[Booleans, Booleans]:
    """Which values add to the effects and the values before them; and which to the effects."""
    centred = values - values.mean(axis=1, keepdims=True)
    rounding = np.array([*map(_precision, values)]) * np.linalg.norm(values, axis=1)
    floors = _ABSORBED * np.linalg.norm(centred, axis=1) + rounding
    left = effects.demean(centred, sets)
    adds, basis = np.zeros(len(values), bool), np.zeros(values.shape)
    for j, own in enumerate(left):
        new = own - basis[:j] @ own @ basis[:j]
        new -= basis[:j] @ new @ basis[:j]  # a second pass removes what rounding left of the first
        if (size := np.linalg.norm(new)) > floors[j]:
            adds[j], basis[j] = True, new / size
    return adds, np.linalg.norm(left, axis=1) > floors


def _precision(values: Floats) -> float:
    """Stata stores a computed column in single precision, unless it is told otherwise."""
    with np.errstate(over="ignore"):
        is_single = all((part == part.astype(np.float32)).all() for part in (values[:20], values))
    return 1e-7 if is_single and (values != np.round(values)).any() else 1e-13
