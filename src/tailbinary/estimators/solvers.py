"""Each likelihood, from rows and their regressors to estimates and their covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammaln, xlogy

from tailbinary.core import conditional, effects, logit, newton
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.effects import BiasCorrection
from tailbinary.core.variance import Sampling
from tailbinary.design.rows import Rows
from tailbinary.errors import ArgumentError
from tailbinary.parse import typed
from tailbinary.results.estimates import Estimates
from tailbinary.results.fixed_effects import FixedEffects

Names = tuple[str, ...]


@dataclass(frozen=True)
class Solved:
    estimates: Estimates
    loglik: float | None
    n_parameters: int | None = None
    null_loglik: float | None = None
    sampling: Sampling = Sampling()  # noqa: RUF009
    influence: Floats | None = None  # of each term of the likelihood, unless errors are model-based
    information: Floats | None = None
    effects: FixedEffects | None = None


Solver = Callable[[Rows, Floats, Names], Solved]


def pooled(rows: Rows, x: Floats, names: Names) -> Solved:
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
    rows: Rows,
    x: Floats,
    names: Names,
    *,
    by_unit: bool,
    by_period: bool,
    bias_correction: BiasCorrection = None,
    lags: int = 0,
) -> Solved:
    """`lags` is how many periods back the regressors may depend on outcomes."""
    sampled = rows.weights is not None and rows.weights_type == "sampling"
    set_names = ["unit"] * by_unit + ["period"] * by_period
    dependence = effects.Dependence(
        unit=0 if by_unit else None,
        period=len(set_names) - 1 if by_period else None,
        lags=lags,
        time=rows.period if rows.calendar else None,
        sampling_weights=sampled,
    )
    problem = effects.Problem(rows.y, x, rows.sets(by_unit, by_period), rows.weights)
    fit = effects.fit(problem, names, bias_correction, dependence, set_names)
    solved = _with_errors(names, fit.params, fit.information, rows.sampling(), fit.scores)
    # Without weights, the rows may hold units that never switch.
    null = _constant_loglik(fit.n_ones, fit.n_used) if rows.weights is None else null_loglik(rows)
    return replace(
        solved,
        loglik=fit.loglik,
        n_parameters=len(names) + fit.n_effects,
        null_loglik=null,
        effects=FixedEffects(fit, rows, by_unit, by_period),
    )


def conditional_on_sums(rows: Rows, x: Floats, names: Names, *, by_period: bool = False) -> Solved:
    require_constant_within_units(rows)
    x, every = with_period_dummies(rows, x, names) if by_period else (x, names)
    data = rows.grouped(x)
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
    null = -float(placings @ rows.weigh(np.ones(rows.y.size))[first])
    return leading(
        replace(solved, loglik=point.loglik, n_parameters=len(every), null_loglik=null), names
    )


def composite(
    rows: Rows, y: Floats, x: Floats, names: Names, row: Integers, weights: Floats
) -> Solved:
    """Choices between two paths of a unit's outcomes, each a Logit without an intercept.

    `row` is a row of each choice. A unit's choices share rows, so `rows` are clustered at least by
    unit; a frequency weight that makes several units of one leaves those independent.
    """
    require_constant_within_units(rows)
    sampling, counts = rows.sampling().take(row), rows.weigh(np.ones(rows.y.size))[row]
    point = logit.fit(y, x, names, weights * counts)
    by_unit_alone = (
        len(rows.clusters) == 1
        and np.unique(sampling.clusters[0]).size == np.unique(rows.unit[row]).size
    )
    spread = np.sqrt(counts) if by_unit_alone and sampling.copies is not None else counts
    scores = weights * spread * (y - expit(point.params @ x)) * x
    solved = _with_errors(names, point.params, point.information, sampling, lambda: scores)
    return replace(solved, loglik=point.loglik, null_loglik=float(np.log(0.5) * weights @ counts))


def with_period_dummies(rows: Rows, x: Floats, names: Names) -> tuple[Floats, Names]:
    """For the short-panel likelihoods, whose periods are few."""
    unit, period = rows.sets(True, True)
    free = effects.free_groups(rows.y, (unit, period))
    if len(names) + free.size > typed.MAX_REGRESSORS:
        raise ArgumentError(f"{free.size + 1:,} periods make a long panel: use tail_panel")
    return np.vstack([x, period == free[:, None]]), (*names, *["the period effects"] * free.size)


def leading(solved: Solved, names: Names) -> Solved:
    """Without the parameters after `names`."""
    own, k = solved.estimates, len(names)
    return replace(solved, estimates=Estimates(names, own._values[:k], own._covariance[:k, :k]))


def null_loglik(rows: Rows) -> float:
    return _constant_loglik(rows.weigh(rows.y).sum(), rows.total_weight)


def require_constant_within_units(rows: Rows) -> None:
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
    names: Names,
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
