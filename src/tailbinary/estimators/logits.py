"""The Logits on log X in the tail, pooled or with fixed effects, and the Logit on X itself."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from scipy.special import expit

from tailbinary.core.effects.partial_effects import Move
from tailbinary.design.matrix import Design
from tailbinary.design.reading import read
from tailbinary.design.spec import BiasCorrection, LogitKeywords, Spec
from tailbinary.errors import ArgumentError
from tailbinary.estimators import _cautions, _solvers
from tailbinary.estimators._interface import estimator, refuse_unit
from tailbinary.results.estimates import Estimates
from tailbinary.results.fit import Fact
from tailbinary.results.linear import EffectsLogit, LinearLogit
from tailbinary.results.tail import APE, TailResult

_CONDITIONAL_WORK = 5e7  # rows times the square of the terms: about a second


@dataclass(frozen=True, eq=False, repr=False)
class PooledResult(LinearLogit, TailResult):
    """A fitted Logit on a data frame."""

    def _average_effect_of_x(self) -> Estimates:
        return self._averages({APE: Move(self._design.gradient(self._rows_used))})

    def _with_x(self) -> Estimates:
        return _solvers.with_x(_solvers.pooled, self._design)


@dataclass(frozen=True, eq=False, repr=False)
class PanelResult(EffectsLogit, PooledResult):
    """A fitted Logit on a data frame, with fixed effects.

    It has all that `TailResult` has, and the estimated effects.

    Examples
    --------
    >>> fit = tb.tail_panel(tb.generated_panel(), "default", "leverage", unit="firm", quantile=0.5)
    >>> fit.unit_effects.head(2).round(1).to_dict()
    {0: -2.2, 1: -2.5}
    """

    def _facts(self) -> Iterator[Fact]:
        yield from super()._facts()
        yield from self._correction_facts()

    def _with_x(self) -> Estimates:
        """A few huge values of X upset the bias corrections, and the test would reject too often.

        So it takes the conditional likelihood in a short panel that allows it, else no correction.
        """
        design, rows = self._design, self._design.rows
        is_short = rows.size < _cautions.SHORT_FOR_HALVES * rows.sample.n_units
        terms = len(design.names) + sum(np.unique(codes).size for codes in rows.groups.values())
        is_quick = rows.size * terms**2 < _CONDITIONAL_WORK
        if rows.spec.unit_effects and is_short and is_quick and not rows.spec.lags:
            # It refuses many periods, and clusters or weights that vary within a unit.
            with suppress(ArgumentError):
                return _solvers.with_x(_solvers.conditional_on_sums, design)
        return _solvers.with_x(_solvers.fixed_effects, design)


@estimator()
def tail_logit(
    data: Any, outcome: str, extreme: str, **keywords: Unpack[LogitKeywords]
) -> PooledResult | PanelResult:
    """Estimate how an extreme covariate changes the probability of a yes/no outcome.

    Use it on a cross-section, or on a panel whose units need no fixed effects. On the rows where
    the covariate X is beyond a cutoff, the model is

        log-odds of Y = 1  =  (b + g'Z) log X + a + d'Z + c'W,

    where Z are the covariates and W the controls. This is the paper's Remark 2.1. Period effects
    take the place of the intercept a, and get no bias correction. `unit` only serves `x_lag`.

    Returns
    -------
    TailResult
        The first of its `params` is b. With fixed effects it is a `PanelResult`.

    Examples
    --------
    >>> fit = tb.tail_logit(tb.generated_panel(), "default", "leverage", controls="growth")
    >>> fit.params.round(1).to_dict()
    {'log(leverage)': 0.9, 'Intercept': -1.7, 'growth': 0.3}
    """
    spec = refuse_unit(Spec(outcome, extreme, **keywords), "tail_logit")
    return _fit(Design.in_tail(read(spec, data)), "Tail Logit on log X (Remark 2.1)")


@estimator("unit")
def tail_panel(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    bias_correction: BiasCorrection = "analytical",
    lags: int = 0,
    **keywords: Unpack[LogitKeywords],
) -> PanelResult:
    """Estimate how an extreme covariate changes the probability of an outcome, with unit effects.

    Use it on a long panel, in which a unit has about eight or more rows in the tail. On the rows
    where the covariate X is beyond a cutoff, the model is

        log-odds of Y = 1  =  (b + g'Z) log X + d'Z + c'W + the unit's fixed effect,

    where Z are the covariates and W the controls. This is the paper's Section 4.1. Units whose
    outcome never changes in the tail say nothing about b, and are dropped and counted. A term
    that the effects absorb, such as a Z that is constant within units, has no d or c.

    Returns
    -------
    PanelResult
        The first of its `params` is b.

    Examples
    --------
    >>> data = tb.generated_panel()
    >>> fit = tb.tail_panel(data, "default", "leverage", unit="firm", quantile=0.5,
    ...                     controls="np.log(size) + growth")
    >>> fit.params.round(1).to_dict()
    {'log(leverage)': 1.0, 'np.log(size)': 0.5, 'growth': 0.3}
    """
    spec = Spec(
        outcome, extreme, unit_effects=True, bias_correction=bias_correction, lags=lags, **keywords
    )
    if spec.bias_correction == "jackknife" and spec.time is None:
        raise ArgumentError("the jackknife needs the order of the periods: name a time column")
    if spec.lags:  # the correction looks one period further, for the persistence that lags cause
        spec = replace(spec, correction_lags=min(spec.lags + 1, 100))
    return _with_effects(Design.in_tail(read(spec, data)), "Large-T tail estimator (Section 4.1)")


@estimator()
def level_logit(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    bias_correction: BiasCorrection = "analytical",
    **keywords: Unpack[LogitKeywords],
) -> PooledResult | PanelResult:
    """Fit the usual Logit on X itself, to compare it with the Logits on log X.

    The model is

        log-odds of Y = 1  =  (b + g'Z) X + a + d'Z + c'W,

    where Z are the covariates and W the controls. It uses all rows, unless it is given a cutoff or
    a quantile. With `unit`, each unit has its own a, and `bias_correction` applies.

    Returns
    -------
    TailResult
        The first of its `params` is b. With fixed effects it is a `PanelResult`.

    Examples
    --------
    >>> tb.level_logit(tb.generated_panel(), "default", "leverage").params.round(2).to_dict()
    {'leverage': 0.16, 'Intercept': -1.53}
    """
    has_units = keywords.get("unit") is not None
    keywords["tail"] = keywords.get("tail") or "right"
    correction = bias_correction if has_units else None
    spec = Spec(outcome, extreme, "level", has_units, bias_correction=correction, **keywords)
    source = read(spec, data)
    design = (
        Design.in_tail(source) if spec.names_tail else Design.of(source, source.complete(), None)
    )
    return _fit(design, f"{'Fixed-effects ' * has_units}Logit on X in levels")


def _fit(design: Design, title: str) -> PooledResult | PanelResult:
    if design.effects:
        return _with_effects(design, title)
    rows, x = design.rows, design.matrix
    solved = _solvers.pooled(rows, x, design.names)
    shocks = _cautions.of_common_shocks(
        rows, lambda: rows.weigh(rows.y - expit(solved.estimates._values @ x))
    )
    return PooledResult(title, design, solved, _cautions.of_fit(design, solved, *shocks))


def _with_effects(design: Design, title: str) -> PanelResult:
    spec, rows = design.spec, design.rows
    solved = _solvers.fixed_effects(rows, design.matrix, design.names, spec.bias_correction)
    fitted = solved.effects
    assert fitted is not None
    doubts = [*_cautions.of_common_shocks(rows, lambda: fitted.residuals)]
    if spec.unit_effects:
        doubts += _cautions.of_short_panel(design, solved)
    return PanelResult(title, design, solved, _cautions.of_fit(design, solved, *doubts))
