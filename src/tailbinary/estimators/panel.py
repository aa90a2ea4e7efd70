"""Long panels, where each unit's effect is estimated (Section 4.1)."""

from contextlib import suppress
from functools import partial
from typing import Any, Unpack

import numpy as np

from tailbinary.core.effects import BiasCorrection
from tailbinary.design import arguments
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.errors import ArgumentError
from tailbinary.estimators import cautions, reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.results.estimates import Estimates
from tailbinary.results.logits import PanelResult

_CONDITIONAL_WORK = 5e7  # rows times the square of the terms: about a second


@estimator("unit")
def tail_panel(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    bias_correction: BiasCorrection = "analytical",
    lags: int = 0,
    **terms: Unpack[Terms],
) -> PanelResult:
    """Section 4.1: the fixed-effects Logit on log X and Z log X in the tail.

    `bias_correction` is "analytical", "jackknife" or None. `lags` adds the outcomes of that many
    earlier calendar periods, in the tail or not, as covariates. A covariate that varies within
    units also enters by itself.
    """
    require_correction(bias_correction)
    if bias_correction == "jackknife" and terms.get("time") is None:
        raise ArgumentError("the jackknife needs the order of the periods: name a time column")
    design = Design.of(data, outcome, extreme, terms, lags=lags)
    model = Model.of(design, *design.tail_rows(), unit_effects=True)
    return with_effects(model, "Large-T tail estimator (Section 4.1)", bias_correction)


def with_effects(model: Model, title: str, bias_correction: BiasCorrection) -> PanelResult:
    lags = model.design.lags
    solved = solvers.fixed_effects(
        model.rows,
        model.matrix,
        model.regressors.names,
        by_unit=model.unit_effects,
        by_period=model.time_effects,
        bias_correction=bias_correction,
        # The correction looks one period past the longest lag, for the persistence that it causes.
        lags=lags + 1 if lags else 0,
    )
    effects = solved.effects
    assert effects is not None
    details, warnings = [], [*cautions.of_common_shocks(model, lambda: effects.fit.residuals)]
    if model.unit_effects:
        details.append(("Bias correction", bias_correction or "none"))
        warnings += cautions.of_short_panel(solved, model, bias_correction)
    fields = reporting.of_model(
        solved, model, details, warnings=warnings, with_x=partial(_with_x, model)
    )
    return PanelResult(title=title, _effects=effects, **fields)


def _with_x(model: Model) -> Estimates:
    """A few huge values of X upset the bias corrections, and the test would reject too often.

    So it takes the conditional likelihood in a short panel that allows it, and else no correction.
    """
    rows = model.rows
    is_short = rows.y.size < cautions.SHORT_FOR_HALVES * rows.sample.n_units
    terms = len(model.matrix) + model.time_effects * np.unique(rows.period).size
    is_quick = rows.y.size * terms**2 < _CONDITIONAL_WORK
    if model.unit_effects and is_short and is_quick and not model.design.lags:
        with suppress(
            ArgumentError
        ):  # too many periods, or clusters or weights that vary in a unit
            exact = partial(solvers.conditional_on_sums, by_period=model.time_effects)
            return reporting.with_x(exact, model)
    plain = partial(solvers.fixed_effects, by_unit=model.unit_effects, by_period=model.time_effects)
    return reporting.with_x(plain, model)


def require_correction(bias_correction: BiasCorrection) -> None:
    arguments.choice(bias_correction, "bias_correction", "analytical", "jackknife", None)
