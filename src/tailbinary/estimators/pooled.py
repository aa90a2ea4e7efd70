"""Logits without unit effects: Remark 2.1's direct MLE."""

from functools import partial
from typing import Any, Unpack

from scipy.special import expit

from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.errors import ArgumentError
from tailbinary.estimators import cautions, reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.estimators.panel import with_effects
from tailbinary.results.logits import PanelResult, PooledResult


@estimator()
def tail_logit(
    data: Any, outcome: str, extreme: str, **terms: Unpack[Terms]
) -> PooledResult | PanelResult:
    """Remark 2.1: the Logit on log X in the tail, with one cutoff for both outcomes.

    Each covariate enters times log X and by itself. Period effects take the intercept's place,
    and get no bias correction. `unit` serves only to find the lag of X.
    """
    refuse_unit(terms, "tail_logit")
    design = Design.of(data, outcome, extreme, terms)
    model = Model.of(design, *design.tail_rows())
    return without_unit_effects(model, "Tail Logit on log X (Remark 2.1)")


def without_unit_effects(model: Model, title: str) -> PooledResult | PanelResult:
    if model.time_effects:
        return with_effects(model, title, None)
    rows = model.rows
    solved = solvers.pooled(rows, model.matrix, model.regressors.names)
    params = solved.estimates._values
    shocks = cautions.of_common_shocks(
        model, lambda: rows.weigh(rows.y - expit(params @ model.matrix))
    )
    fields = reporting.of_model(
        solved, model, warnings=shocks, with_x=partial(reporting.with_x, solvers.pooled, model)
    )
    assert solved.information is not None
    return PooledResult(title=title, _information=solved.information, **fields)


def refuse_unit(terms: Terms, name: str) -> None:
    if terms.get("unit") is not None and not terms.get("x_lag"):
        raise ArgumentError(
            f"{name} has no unit effects: give the unit as cluster, or use tail_panel or "
            "tail_conditional"
        )
