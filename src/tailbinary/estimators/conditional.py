"""Short panels, where the unit effects are conditioned away (Section 3)."""

from dataclasses import dataclass
from typing import Any, Unpack

from tailbinary.core import conditional
from tailbinary.core.arrays import Floats
from tailbinary.design.matrix import Design
from tailbinary.design.reading import read
from tailbinary.design.spec import LogitKeywords, Spec
from tailbinary.estimators import _cautions, _solvers
from tailbinary.estimators._interface import estimator
from tailbinary.results.estimates import Estimates
from tailbinary.results.tail import SlopesResult, TailResult


@dataclass(frozen=True, eq=False, repr=False)
class ConditionalResult(SlopesResult):
    def _with_x(self) -> Estimates:
        return _solvers.with_x(_solvers.conditional_on_sums, self._design)


@estimator("unit")
def tail_conditional(
    data: Any, outcome: str, extreme: str, **keywords: Unpack[LogitKeywords]
) -> TailResult:
    """Estimate the slope in an extreme covariate, with unit effects, however short the panel.

    On the rows where the covariate X is beyond a cutoff, the model is

        log-odds of Y = 1  =  (b + g'Z) log X + d'Z + c'W + the unit's fixed effect,

    where Z are the covariates and W the controls. The likelihood conditions on each unit's number
    of ones, which removes its effect (the paper's Section 3). So two rows a unit are enough, but
    there are no probabilities. Weights and clusters must be constant within units. `tail_kernel`
    does without the assumption that Z shifts the level linearly.

    Returns
    -------
    TailResult
        The first of its `params` is b.

    Examples
    --------
    >>> data = tb.generated_panel(firms=3000, quarters=4)
    >>> fit = tb.tail_conditional(data, "default", "leverage", unit="firm", quantile=0.5)
    >>> fit.params.round(1).to_dict()
    {'log(leverage)': 1.0}
    """
    design = Design.in_tail(read(Spec(outcome, extreme, unit_effects=True, **keywords), data))
    solved = _solvers.conditional_on_sums(design.rows, design.matrix, design.names)
    shocks = _cautions.of_common_shocks(
        design.rows, lambda: _residuals(design, solved.estimates._values)
    )
    title = "Small-T conditional tail estimator (Section 3)"
    return ConditionalResult(title, design, solved, _cautions.of_fit(design, solved, *shocks))


def _residuals(design: Design, params: Floats) -> Floats:
    data = design.rows.by_unit(design.matrix)
    return data.weigh(data.y - conditional.probabilities(data.y, data.starts, params @ data.x))
