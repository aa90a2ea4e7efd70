"""Logits without unit effects: Remark 2.1's direct MLE, and its competitor in levels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from tailbinary.core import logit, newton
from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.data.design import Design, Names, Regressors
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Cutoff, Side, Tail
from tailbinary.errors import NotIdentifiedError
from tailbinary.estimators.arrays import influence_covariance
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.estimates import Estimates, single
from tailbinary.results.tail import SIGN_NOTE, TailResult, describe

APE = "Average partial effect"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IndexResult(TailResult):
    """A model whose log-odds are linear in its regressors."""

    _regressors: Regressors

    def _linearised(self, values: Floats) -> Linearised:
        matrix, gradient = self._regressors.matrix(values), self._regressors.gradient(values)
        return Linearised(self._values @ matrix, self._values @ gradient, matrix, gradient)

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        if not self._regressors.in_logs:
            raise NotIdentifiedError(
                "a Logit in levels has an elasticity without a limit: see effects() at a given X"
            )
        return super()._slopes(z)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledResult(IndexResult):
    _information: Floats

    def average_partial_effect(self) -> Estimates:
        rows = self._rows
        model = self._linearised(rows.values)
        scores = (rows.y - expit(model.level)) * model.level_gradient
        influence = newton.invert(self._information) @ scores
        return tail_average(model, influence, np.full(rows.y.size, True), rows.clusters())

    def _curve(self, data: pd.DataFrame, usable: Booleans, values: Floats) -> Curve:
        return self._linearised(values).curve(self._covariance)


def tail_logit(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    covariates: Names = (),
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    cluster: str | None = None,
) -> PooledResult:
    """Remark 2.1: the Logit on log X in the tail, with one cutoff for both outcomes.

    Each covariate enters times log X and by itself. `cutoff` is a value or "auto"; else the tail
    starts at `quantile` of X, by default 0.9 on the right and 0.1 on the left.
    """
    design = Design.of(data, outcome, extreme, covariates, cluster=cluster)
    return fit_pooled(design, *design.tail_rows(cutoff, quantile, tail), in_logs=True)


def fit_pooled(design: Design, rows: Rows, tail: Tail | None, *, in_logs: bool) -> PooledResult:
    regressors = Regressors.of(design, rows, in_logs=in_logs, unit_effects=False)
    x = regressors.matrix(rows.values)
    point = logit.fit(rows.y, x, regressors.names)
    return PooledResult(
        regressors.names,
        point.params,
        logit.covariance(rows.y, x, point, rows.clusters()),
        title="Tail Logit on log X (Remark 2.1)" if in_logs else "Logit on X in levels",
        loglik=point.loglik,
        sample=rows.sample,
        details=(*describe(design, tail), rows.errors()),
        notes=(SIGN_NOTE,) if in_logs else (),
        _design=design,
        _rows=rows,
        _tail=tail,
        _regressors=regressors,
        _information=point.information,
    )


def tail_average(
    model: Linearised, influence: Floats, among: Booleans, cluster: Integers | None
) -> Estimates:
    """The mean partial effect over the rows `among`, on which `model` is evaluated.

    Its error comes from the parameters, through each row's `influence`, and from the draw of X.
    """
    effects, gradient = model.partial_effects()
    total = gradient @ influence
    total[among] += (effects - effects.mean()) / effects.size
    return single(APE, effects.mean(), influence_covariance(total[None], cluster)[0, 0])
