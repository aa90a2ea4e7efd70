"""A forecaster for every unit in the tail. It is ours, not the paper's."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from tailbinary.core import logit, tuned
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.design import arguments
from tailbinary.design.design import Design
from tailbinary.design.keywords import Names, Terms
from tailbinary.design.model import Model
from tailbinary.errors import InferenceWarning
from tailbinary.estimators import reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.results.dynamic import DynamicResult, Memory
from tailbinary.results.estimates import Estimates

_SHRUNK_NOTE = (
    "History terms, with their half-lives in brackets, are shrunk for forecasting; their intervals "
    "ignore that. Season 1 is that of the first period."
)


@estimator("unit", "time")
def tail_dynamic(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    signals: Names = (),
    seasons: int | None = None,
    log_x: bool = True,
    **terms: Unpack[Terms],
) -> DynamicResult:
    """The tail Logit on log X, with each unit's recent past in place of a fixed effect.

    It forecasts for every unit in the tail, new and never-switching ones too. The past is the
    unit's discounted outcomes, everyone's recent level, and the discounted values of any `signals`,
    always from earlier periods. `seasons` is the number of periods in a year, known by default
    for dates and quarters. `log_x=False` leaves X out, to show what it adds.
    """
    design = Design.of(data, outcome, extreme, terms, signals=arguments.names(signals, "signals"))
    design = design.clustered_by_default(terms["unit"])
    model = Model.of(design, *design.tail_rows())
    rows, regressors, log_x = model.rows, model.regressors, arguments.switch(log_x, "log_x")
    # The penalty would hide separation or collinearity in the terms that are meant to be free.
    logit.fit(rows.y, model.matrix, regressors.names)
    if seasons is None:
        seasons = rows.calendar.per_year or 1  # type: ignore[union-attr]
    memory = Memory.of(design, max(arguments.count(seasons, "seasons"), 1))
    features = memory.features(design.data, rows.position)

    slopes = regressors.n_slopes  # the intercept follows them, and moves to the end
    names = np.array([*regressors.names, *features, "Intercept"], dtype=object)
    position = np.arange(names.size)
    used = (position != slopes) & (log_x | (position >= slopes))
    shrunk = ((position >= len(regressors.names)) & (position < names.size - 1))[used]
    x = np.vstack([model.matrix, *features.values(), np.ones(rows.y.size)])[used]
    fit = tuned.fit(rows.y, x, rows.period, shrunk, rows.sampling())
    estimates = Estimates(tuple(names[used]), fit.params, fit.covariance)
    null, free = solvers.null_loglik(rows), int(shrunk.argmax())
    influence = fit.influence(free) if free else None
    solved = solvers.Solved(estimates, fit.loglik, None, null, fit.sampling, influence)
    details = [
        ("Half-life of rows", f"{fit.half_life:g} periods" if fit.half_life < np.inf else "none"),
        ("Ridge penalty", f"{fit.penalty:g}"),
    ]
    with_x = partial(_with_x, model, x, shrunk) if log_x else None
    fields = reporting.of_model(
        solved, model, details, [_SHRUNK_NOTE], _untuned(fit), with_x=with_x
    )
    return DynamicResult(
        title="Dynamic tail forecaster (an extension, not in the paper)",
        half_life=fit.half_life,
        penalty=fit.penalty,
        _memory=memory,
        _used=used,
        **fields,
    )


def _with_x(model: Model, x: Floats, shrunk: Booleans) -> Estimates:
    rows = model.rows
    wider = np.vstack([rows.values[0], x])
    fit = tuned.fit(rows.y, wider, rows.period, np.append(False, shrunk), rows.sampling())
    return Estimates((model.design.x_name,), fit.params[:1], fit.covariance[:1, :1])


def _untuned(fit: tuned.Fit) -> list[InferenceWarning]:
    if fit.validation_rows >= tuned.MIN_VALIDATION_ROWS:
        return []
    return [
        InferenceWarning(
            f"Only {fit.validation_rows} tail rows could be held out to tune on, so no row is "
            "discounted and the penalty is the weakest. Use a less extreme cutoff, or tail_logit."
        )
    ]
