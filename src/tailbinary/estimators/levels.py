"""Section 5.1's parametric alternative to the tail estimator: the Logit on X in levels."""

from typing import Any, Unpack

from tailbinary.core.effects import BiasCorrection
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.estimators.interface import estimator
from tailbinary.estimators.panel import require_correction, with_effects
from tailbinary.estimators.pooled import without_unit_effects
from tailbinary.results.logits import PanelResult, PooledResult


@estimator()
def level_logit(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    bias_correction: BiasCorrection = "analytical",
    **terms: Unpack[Terms],
) -> PooledResult | PanelResult:
    """The Logit on X and Z X: on all rows, or on the tail if given a cutoff or a quantile.

    With `unit` it has fixed effects, and `bias_correction` applies.
    """
    design, has_units = Design.of(data, outcome, extreme, terms), terms.get("unit") is not None
    everything = terms.get("cutoff") is None and terms.get("quantile") is None
    rows, tail = (design.rows, None) if everything else design.tail_rows()
    model = Model.of(design, rows, tail, unit_effects=has_units, in_logs=False)
    if not has_units:
        return without_unit_effects(model, "Logit on X in levels")
    require_correction(bias_correction)
    return with_effects(model, "Fixed-effects Logit on X in levels", bias_correction)
