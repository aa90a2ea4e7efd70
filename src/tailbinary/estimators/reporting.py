"""From a solved model to the fields of its result."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from tailbinary.design.model import Model
from tailbinary.design.rows import Rows
from tailbinary.errors import InferenceWarning
from tailbinary.estimators import cautions
from tailbinary.estimators.solvers import Solved, Solver
from tailbinary.parse.cells import listed
from tailbinary.results.estimates import Estimates

SIGN_NOTE = (
    "Coefficients are on the log-odds of Y = 1: a positive one on log X means that Y = 1 grows "
    "likelier further out. The paper's theta* is their negative."
)

Detail = tuple[str, str]
Fields = dict[str, Any]


def of_rows(
    solved: Solved,
    rows: Rows,
    details: Iterable[Detail] = (),
    notes: Iterable[str] = (),
    warnings: Iterable[InferenceWarning] = (),
) -> Fields:
    """What every result has."""
    warned = (*warnings, *cautions.of_errors(solved, rows))
    return {
        **vars(solved.estimates),
        "loglik": solved.loglik,
        "sample": rows.sample,
        "details": (*details, *_weights(rows), ("Standard errors", _errors(solved, rows))),
        "notes": (*notes, *map(str, warned)),
        "_warnings": warned,
        "_n_parameters": solved.n_parameters,
        "_null_loglik": solved.null_loglik,
    }


def of_model(
    solved: Solved,
    model: Model,
    details: Iterable[Detail] = (),
    notes: Iterable[str] = (),
    warnings: Iterable[InferenceWarning] = (),
    *,
    with_x: Callable[[], Estimates] | None = None,
    tails: Iterable[Detail] | None = None,
) -> Fields:
    """What a result on a data frame has. `with_x` is the fit of the specification test.

    An estimator that gives its own `tails` has checked them too.
    """
    design, in_logs = model.design, model.regressors.in_logs
    if tails is None:
        tails = [
            ("Tail", "none, all rows" if model.tail is None else model.tail.describe(design.x_name))
        ]
        if in_logs:
            warnings = [*cautions.of_logit_tail(model), *warnings]
    event, roles = design.terms["event"], {"unit": model.unit_effects, "time": model.time_effects}
    outcome = str(design.outcome) if event is None else f"{design.outcome} = {event}"
    effects = tuple(str(design.terms.get(role)) for role, has in roles.items() if has)
    details = [("Outcome", outcome), *tails, *period(model.rows), *absorbed(effects), *details]
    notes = [*[SIGN_NOTE] * in_logs, *notes]
    if event is not None and len(others := design.non_events) > 1:
        notes.append(f"Every other outcome counts as 0: {listed(others)}.")
    left_out = (model.labels[j] for j in model.omitted)  # one may still be in as a covariate
    if omitted := ", ".join(name for name in left_out if name not in model.regressors.names):
        notes.append(f"Left out, as the effects or the other terms absorb them: {omitted}.")
    return of_rows(solved, model.rows, details, notes, warnings) | {
        "_model": model,
        "_outcome": outcome,
        "_effect_names": effects,
        "_with_x": with_x if in_logs else None,
    }


def with_x(solver: Solver, model: Model) -> Estimates:
    x = np.vstack([model.matrix, model.rows.values[0]])
    return solver(model.rows, x, (*model.regressors.names, model.design.x_name)).estimates


def period(rows: Rows) -> Iterator[Detail]:
    if rows.calendar:
        yield "Period", rows.calendar.describe()


def absorbed(effects: tuple[str, ...]) -> Iterator[Detail]:
    if effects:
        yield "Effects", " and ".join(effects)


def _weights(rows: Rows) -> Iterator[Detail]:
    if rows.weights is not None and rows.weights_type == "frequency":
        yield "Weights", f"frequency, {rows.total_weight:,.10g} in all"
    elif rows.weights is not None:
        yield "Weights", "sampling"


def _errors(solved: Solved, rows: Rows) -> str:
    counts = (f"{np.count_nonzero(np.bincount(ids)):,}" for ids in rows.clusters.values())
    if rows.clusters:
        return f"clustered by {' and '.join(rows.clusters)} ({' and '.join(counts)} clusters)"
    return "model-based" if solved.sampling.is_model_based else "robust"
