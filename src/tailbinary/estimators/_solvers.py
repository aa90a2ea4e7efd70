"""Each likelihood, from rows and their regressors to estimates and their covariance."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit, gammaln, xlogy

from tailbinary.core import conditional, effects, logit, newton
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.variance import Sampling
from tailbinary.design import screening
from tailbinary.design.matrix import Design
from tailbinary.design.spec import BiasCorrection
from tailbinary.design.variables import Variables
from tailbinary.errors import ArgumentError
from tailbinary.parse import typed
from tailbinary.results.estimates import Estimates
from tailbinary.results.solved import Solved

Labels = tuple[str, ...]
Solver = Callable[[Variables, Floats, Labels], Solved]


def pooled(rows: Variables, x: Floats, names: Labels) -> Solved:
    point = logit.fit(rows.y, x, names, rows.weights)
    solved = _with_errors(
        names,
        point.params,
        point.information,
        rows.sampling(),
        lambda: rows.weigh(rows.y - expit(point.params @ x)) * x,
    )
    return replace(
        solved, loglik=point.loglik, n_parameters=len(names), null_loglik=null_loglik(rows)
    )


def fixed_effects(
    rows: Variables, x: Floats, names: Labels, bias_correction: BiasCorrection = None
) -> Solved:
    spec, roles = rows.spec, [own.role for own in rows.coding.effects]
    dependence = effects.Dependence(
        unit=0 if spec.unit_effects else None,
        period=int(spec.unit_effects) if spec.time_effects else None,
        lags=spec.correction_lags,
        time=rows.period if rows.coding.calendar else None,
        sampling_weights=spec.weights_type == "sampling",
    )
    problem = effects.Problem(rows.y, x, rows.sets, rows.weights)
    fit = effects.fit(problem, names, bias_correction, dependence, roles)
    solved = _with_errors(names, fit.params, fit.information, rows.sampling(), fit.scores)
    # Without weights, the rows may hold units that never switch.
    null = _constant_loglik(fit.n_ones, fit.n_used) if rows.weights is None else null_loglik(rows)
    size = len(names) + fit.n_effects
    return replace(solved, loglik=fit.loglik, n_parameters=size, null_loglik=null, effects=fit)


def conditional_on_sums(rows: Variables, x: Floats, names: Labels) -> Solved:
    require_constant_within_units(rows)
    x, every = with_dummies(rows, x, names)
    data = rows.by_unit(x)
    point, first = conditional.fit(data, every), data.starts[:-1]
    solved = _with_errors(
        every,
        point.params,
        point.information,
        rows.sampling().take(first),
        lambda: point.unit_scores,
    )
    n, ones = data.lengths, data.ones
    placings = gammaln(n + 1) - gammaln(ones + 1) - gammaln(n - ones + 1)
    null = -float(placings @ rows.weigh(np.ones(rows.size))[first])
    return leading(
        replace(solved, loglik=point.loglik, n_parameters=len(every), null_loglik=null), names
    )


def composite(
    rows: Variables, y: Floats, x: Floats, names: Labels, row: Integers, weights: Floats
) -> Solved:
    """Choices between two paths of a unit's outcomes, each a Logit without an intercept.

    `row` is a row of each choice. A unit's choices share rows, so `rows` are clustered at least by
    unit; a frequency weight that makes several units of one leaves those independent.
    """
    require_constant_within_units(rows)
    sampling, counts = rows.sampling().take(row), rows.weigh(np.ones(rows.size))[row]
    point = logit.fit(y, x, names, weights * counts)
    by_unit_alone = (
        len(rows.clusters) == 1
        and np.unique(sampling.clusters[0]).size == np.unique(rows.unit[row]).size
    )
    spread = np.sqrt(counts) if by_unit_alone and sampling.copies is not None else counts
    scores = weights * spread * (y - expit(point.params @ x)) * x
    solved = _with_errors(names, point.params, point.information, sampling, lambda: scores)
    return replace(solved, loglik=point.loglik, null_loglik=float(np.log(0.5) * weights @ counts))


def with_x(solver: Solver, design: Design) -> Estimates:
    """The fit of the specification test."""
    x = np.vstack([design.matrix, design.rows.x])
    return solver(design.rows, x, (*design.names, design.spec.x_name)).estimates


def with_dummies(rows: Variables, x: Floats, names: Labels) -> tuple[Floats, Labels]:
    """The short-panel likelihoods remove only the units' effects. The other groups must be few."""
    if not rows.groups:
        return x, names
    count = sum(np.unique(codes).size for codes in rows.groups.values())
    if len(names) + count - len(rows.groups) > typed.MAX_REGRESSORS:
        too_many = "effects are too many" if rows.spec.absorb else "periods make a long panel"
        raise ArgumentError(f"{count:,} {too_many}: use tail_panel")
    for own, dummies in zip(rows.coding.effects[1:], screening.dummies(rows).values(), strict=True):
        x, names = np.vstack([x, dummies]), (*names, *[f"the {own.role} effects"] * len(dummies))
    return x, names


def leading(solved: Solved, names: Labels) -> Solved:
    """Without the parameters after `names`."""
    own, k = solved.estimates, len(names)
    return replace(solved, estimates=Estimates(names, own._values[:k], own._covariance[:k, :k]))


def null_loglik(rows: Variables) -> float:
    return _constant_loglik(rows.weigh(rows.y).sum(), rows.total_weight)


def require_constant_within_units(rows: Variables) -> None:
    """For a likelihood whose terms span a unit's rows."""
    for name, ids in rows.clusters.items():
        if rows.varies_within_units(ids):
            raise ArgumentError(
                f"{name!r} changes within a unit: cluster by something that does not, or use "
                "tail_panel"
            )
    if rows.weights is not None and rows.varies_within_units(rows.weights):
        raise ArgumentError(
            "the weights change within a unit: give each unit one, or use tail_panel"
        )


def _with_errors(
    names: Labels,
    params: Floats,
    information: Floats,
    sampling: Sampling,
    scores: Callable[[], Floats],
) -> Solved:
    covariance, influence = newton.invert(information), None
    if not sampling.is_model_based:
        influence = covariance @ scores()
        covariance = sampling.covariance(influence)
    estimates = Estimates(names, params, covariance)
    return Solved(estimates, None, sampling=sampling, influence=influence, information=information)


def _constant_loglik(ones: float, total: float) -> float:
    return float(xlogy(ones, ones / total) + xlogy(total - ones, 1 - ones / total))
