"""Section 2: a Pareto tail for each outcome, joined by Bayes' rule."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from tailbinary.core import hazard, logit, newton, pareto
from tailbinary.core.arrays import Floats
from tailbinary.core.hazard import Law
from tailbinary.core.pareto import IndexMethod
from tailbinary.design import arguments
from tailbinary.design.design import Design
from tailbinary.design.keywords import Terms
from tailbinary.design.model import Model
from tailbinary.design.tails import Tail
from tailbinary.errors import (
    ArgumentError,
    CollinearityError,
    ConvergenceError,
    InferenceWarning,
    NoSwitchersError,
    SeparationError,
    TooFewRowsError,
)
from tailbinary.estimators import cautions, reporting, solvers
from tailbinary.estimators.interface import estimator
from tailbinary.estimators.pooled import refuse_unit
from tailbinary.estimators.tail_index import by_default_method, default_share
from tailbinary.results.cross_section import CrossSectionResult
from tailbinary.results.estimates import Estimates

_PARETO_NOTE = (
    "These intervals take the tails to be exactly Pareto. Those of method 'reduced_bias' do not."
)


@estimator()
def tail_cross_section(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    method: IndexMethod | None = None,
    **terms: Unpack[Terms],
) -> CrossSectionResult:
    """Section 2: the tail index of X given each outcome, and P(Y = 1) from the two.

    A `quantile`, or `cutoff="auto"`, is taken within each outcome; a `cutoff` value serves both.
    `method` is as in `tail_index`: "reduced_bias" if neither is named, else "hill". With covariates
    "hill" is the tail index regression of equation (12), "reduced_bias" adds a fading term to it,
    and the tail shares follow a Logit on the covariates. "rank_half" takes none.
    """
    refuse_unit(terms, "tail_cross_section")
    if terms.get("time") is not None and not terms.get("x_lag"):
        raise ArgumentError(
            "tail_cross_section has no use for time but the lag of X: drop it, name a unit for "
            "tail_panel, or use tail_logit"
        )
    arguments.choice(method, "method", None, "reduced_bias", "hill", "rank_half")
    design = Design.of(data, outcome, extreme, terms)
    if design.covariates and method == "rank_half":
        raise ArgumentError("method 'rank_half' takes no covariates: use 'hill'")
    _require_both_tails(design)
    named = method, terms.get("cutoff"), terms.get("quantile")
    fit, doubts = by_default_method(partial(_fit, design), *named)
    return replace(fit, notes=(*fit.notes, *map(str, doubts)), _warnings=(*fit._warnings, *doubts))


@dataclass(frozen=True)
class _Part:
    """One block of parameters: an outcome's law, or the Logit of the tail shares."""

    covariance: Floats
    influence: Floats
    loglik: float


def _fit(design: Design, method: IndexMethod) -> tuple[CrossSectionResult, list[InferenceWarning]]:
    rows, tails = design.rows, [_tail_of(design, y, method) for y in (0, 1)]
    beyond = np.where(rows.y == 1, *(tail.holds(rows.values[0]) for tail in tails[::-1]))
    rows = rows.keep(beyond, "X is outside its outcome's tail")
    for y in (0, 1):
        if (size := np.count_nonzero(rows.y == y)) < pareto.MIN_TAIL_ROWS:
            raise TooFewRowsError(
                f"{size} rows with Y = {y} are in the tail, and {pareto.MIN_TAIL_ROWS} are "
                "needed: use a less extreme cutoff"
            )
    model = Model.of(design, rows, min(tails, key=lambda tail: abs(tail.cutoff)))

    shares, of_shares = _fit_shares(model)
    laws, parts = zip(*(_fit_law(model, y, tails[y], method) for y in (0, 1)), strict=True)
    parts, sampling, k = (*parts, of_shares), model.rows.sampling(), shares.size
    influence = np.vstack([part.influence for part in parts])
    joint = block_diag(*(part.covariance for part in parts))
    if not sampling.is_model_based:
        joint = sampling.covariance(influence)
    theta = np.eye(k, laws[0].params.size)
    difference = np.hstack([theta, -theta, np.zeros((k, k))])
    estimates = Estimates(
        model.regressors.names[:k],
        theta @ (laws[0].params - laws[1].params),
        difference @ joint @ difference.T,
    )
    loglik = sum(part.loglik for part in parts)
    fields = reporting.of_model(
        solvers.Solved(estimates, loglik, len(joint), None, sampling, difference @ influence),
        model,
        [("Tail index", method)],
        [_PARETO_NOTE] * (method != "reduced_bias"),
        with_x=partial(_with_x, design, max(tails, key=lambda tail: abs(tail.cutoff))),
        tails=[(f"Tail where Y = {y}", tails[y].describe(design.x_name)) for y in (0, 1)],
    )
    result = CrossSectionResult(
        title="Cross-sectional tail estimator (Section 2)",
        cutoffs=(tails[0].cutoff, tails[1].cutoff),
        _laws=laws,
        _shares=shares,
        _joint_covariance=joint,
        _influence=influence,
        **fields,
    )
    return result, [doubt for y in (0, 1) for doubt in _doubts(model, y, tails[y], laws[y])]


def _require_both_tails(design: Design) -> None:
    x, y = design.rows.values[0], design.rows.y
    if not np.ptp(y):
        raise NoSwitchersError(
            f"{design.outcome!r} is {y[0]:g} in every row: both values are needed"
        )
    zeros, ones = x.compress(y == 0), x.compress(y == 1)
    if zeros.max() < ones.min() or ones.max() < zeros.min():
        raise SeparationError(
            f"{design.extreme!r} predicts the outcome perfectly, so one outcome has no tail: check "
            "that Y is not defined from X"
        )


def _tail_of(design: Design, y: int, method: IndexMethod) -> Tail:
    rows, terms = design.rows, design.terms
    own = rows.y == y
    weights = None if rows.weights is None else rows.weights[own]
    size = own.sum() if weights is None or terms["weights_type"] == "sampling" else weights.sum()
    where = terms["cutoff"], terms["quantile"], terms["tail"]
    return Tail.of(rows.values[0].compress(own), *where, weights, default_share(method, size))


def _fit_shares(model: Model) -> tuple[Floats, _Part]:
    """The odds of Y = 1 among tail rows are the ratio of the two tail shares, given Z."""
    rows, z = model.rows, model.regressors.z(model.rows.values)
    point = logit.fit(rows.y, z, ("Intercept", *model.covariates), rows.weights)
    covariance = newton.invert(point.information)
    influence = covariance @ (z * rows.weigh(rows.y - expit(point.params @ z)))
    return point.params, _Part(covariance, influence, point.loglik)


def _fit_law(model: Model, y: int, tail: Tail, method: IndexMethod) -> tuple[Law, _Part]:
    """Without covariates, the index is `tail_index`'s. Whatever else there is, is by likelihood."""
    rows, own = model.rows, model.rows.y == y
    sizes, z = np.abs(rows.values[0, own]), model.regressors.z(rows.values[:, own])
    given = None if rows.weights is None else rows.weights[own]
    weights, excess = rows.weigh(np.ones(own.size))[own], np.log(sizes / abs(tail.cutoff))
    hill = pareto.index(sizes, abs(tail.cutoff), "hill", given)[0]
    held = int(len(z) == 1 and method != "hill")
    alpha, std_error = pareto.index(sizes, abs(tail.cutoff), method, given) if held else (hill, 0.0)
    law = Law(np.eye(len(z))[0] * alpha)
    if method == "reduced_bias":
        law = Law(np.append(law.params, np.zeros(len(z))), hill)
    information = np.eye(1)
    if held < law.params.size:
        try:
            law, information = hazard.fit(
                law, z, excess, weights, ("Intercept", *model.covariates), held
            )
        except (CollinearityError, ConvergenceError) as error:
            raise type(error)(f"among the tail rows with Y = {y}, {error}") from error
        if law.params[: len(z)] @ np.average(z, axis=1, weights=weights) <= 0:
            raise ConvergenceError(
                f"the reduced-bias index where Y = {y} is not positive: use a less extreme cutoff, "
                "or method 'hill'"
            )

    # The parameters found by likelihood move with an index that was held, and with their scores.
    log_density, scores = law.log_density(z, excess)
    inverse = newton.invert(information[held:, held:])
    carry = np.eye(law.params.size)
    carry[held:, :held] = -inverse @ information[held:, :held]
    direct = [pareto.influence(excess, alpha, method) / weights.sum()] * held
    influence = np.zeros((law.params.size, own.size))
    influence[:, own] = carry @ np.vstack([*direct, inverse @ scores[held:]]) * weights
    covariance = carry @ block_diag(np.eye(held) * std_error**2, inverse) @ carry.T
    return law, _Part(covariance, influence, float(weights @ (log_density - np.log(sizes))))


def _doubts(model: Model, y: int, tail: Tail, law: Law) -> list[InferenceWarning]:
    rows, own, where = model.rows, model.rows.y == y, f" where Y = {y}"
    sizes, weights = (
        np.abs(rows.values[0, own]),
        None if rows.weights is None else rows.weights[own],
    )
    doubts = [*cautions.of_index(sizes, abs(tail.cutoff), weights, where)]
    if doubts or law.rho is not None:
        return doubts
    indices = law.params @ model.regressors.z(rows.values[:, own])
    return [*cautions.of_pareto_fit(indices * np.log(sizes / abs(tail.cutoff)), weights, where)]


def _with_x(design: Design, tail: Tail) -> Estimates:
    """Beyond both cutoffs no row is chosen by its outcome, so Remark 2.1's Logit holds there."""
    rows = design.rows.keep(tail.holds(design.rows.values[0]), "X is not beyond both cutoffs")
    return reporting.with_x(solvers.pooled, Model.of(design, rows, tail))
