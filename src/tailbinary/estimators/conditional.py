"""Short panels, where the unit effects are conditioned away (Section 3)."""

from functools import partial
from typing import Any, Unpack

from tailbinary.core import conditional
from tailbinary.core.arrays import Floats
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.estimators import cautions, reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.results.tail import TailResult


@estimator("unit")
def tail_conditional(data: Any, outcome: str, extreme: str, **terms: Unpack[Terms]) -> TailResult:
    """Section 3: the conditional Logit on log X and Z log X in the tail, for any T >= 2.

    It identifies the extreme elasticity, but no probabilities. A covariate that varies within
    units also enters by itself, linearly; `tail_kernel` does without that assumption. Weights and
    clusters must be constant within units.
    """
    design = Design.of(data, outcome, extreme, terms)
    model = Model.of(design, *design.tail_rows(), unit_effects=True)
    solver = partial(solvers.conditional_on_sums, by_period=model.time_effects)
    solved = solver(model.rows, model.matrix, model.regressors.names)
    shocks = cautions.of_common_shocks(model, partial(_residuals, model, solved.estimates._values))
    return TailResult(
        title="Small-T conditional tail estimator (Section 3)",
        **reporting.of_model(
            solved, model, warnings=shocks, with_x=partial(reporting.with_x, solver, model)
        ),
    )


def _residuals(model: Model, params: Floats) -> Floats:
    data = model.rows.grouped(model.matrix)
    return data.weigh(data.y - conditional.probabilities(data.y, data.starts, params @ data.x))
