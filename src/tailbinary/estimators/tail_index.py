"""How heavy a tail is."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tailbinary.core import pareto
from tailbinary.design.sample import DEFAULT_SHARE, Tail
from tailbinary.design.spec import Cutoff, Side, Spec
from tailbinary.errors import InferenceWarning, NonFiniteError, TailBinaryError
from tailbinary.estimators import _cautions
from tailbinary.estimators._interface import documented
from tailbinary.parse import typed

T = TypeVar("T")


@dataclass(frozen=True)
class TailIndex:
    """P(X > x) falls like x^-alpha. The density's exponent is alpha + 1."""

    alpha: float
    std_error: float
    cutoff: float
    n_tail: int
    method: str


@documented
def tail_index(
    x: ArrayLike,
    cutoff: Cutoff = None,
    method: pareto.IndexMethod | None = None,
    *,
    quantile: float | None = None,
    tail: Side = "right",
) -> TailIndex:
    """Estimate how heavy the tail of one variable is.

    Beyond the cutoff, P(X > x) falls like x^-alpha. A smaller tail index alpha is a heavier tail:
    below 2 the variance is infinite, and below 1 the mean.

    Parameters
    ----------
    x : array_like
        The values, none of them missing.
    method : {'reduced_bias', 'hill', 'rank_half'}, optional
        By default it is 'reduced_bias', whose interval allows for a tail that is Pareto only in
        the limit. That uses about 2 sqrt(n) of the n values, and the others use a tenth of them.
        If a cutoff or a quantile is given, the default is 'hill'.

    Returns
    -------
    TailIndex
        It has `alpha`, `std_error`, `cutoff`, `n_tail` and `method`.

    Examples
    --------
    >>> index = tb.tail_index(tb.generated_panel().leverage, quantile=0.9)
    >>> round(index.alpha, 1), index.n_tail
    (1.5, 1600)
    """
    spec = Spec(None, "x", cutoff=cutoff, quantile=quantile, tail=tail)
    values = typed.numbers(x, "x")
    if missing := np.isnan(values).sum():
        raise NonFiniteError(f"x is missing in {missing:,} of its rows: drop them first")

    def estimate(method: pareto.IndexMethod) -> TailIndex:
        region = Tail.of(spec, values, None, default_share(method, values.size))
        sizes = np.abs(values[region.holds(values)])
        alpha, std_error = pareto.index(sizes, abs(region.cutoff), method)
        return TailIndex(alpha, std_error, region.cutoff, sizes.size, method)

    index, fallback = by_default_method(estimate, method, spec)
    sizes, start = np.abs(values[Tail(index.cutoff, "").holds(values)]), abs(index.cutoff)
    doubts = [*_cautions.of_index(sizes, start, None), *fallback]
    if not doubts and index.method != "reduced_bias":
        doubts += _cautions.of_pareto_fit(np.log(sizes / start), None)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return index


def default_share(method: pareto.IndexMethod, size: float) -> float:
    """Of so many values, those that make the tail if neither a cutoff nor a quantile is named.

    The reduced-bias estimate keeps a bias of higher order. At a fixed share that would outgrow the
    standard error as the sample grew, so it takes about 2 sqrt(n) values.
    """
    share = 2 / max(size, 1) ** 0.5 if method == "reduced_bias" else DEFAULT_SHARE
    return min(float(f"{share:.2g}"), DEFAULT_SHARE)


def by_default_method(
    estimate: Callable[[pareto.IndexMethod], T], method: pareto.IndexMethod | None, spec: Spec
) -> tuple[T, list[InferenceWarning]]:
    """With nothing named, the reduced-bias estimate; where there is none, Hill's and a warning."""
    if method is not None or spec.names_tail:
        return estimate("hill" if method is None else method), []
    try:
        return estimate("reduced_bias"), []
    except TailBinaryError:
        fit = estimate("hill")
    fallback = InferenceWarning(
        "There is no reduced-bias estimate from so few, or such irregular, tail values. This is "
        "Hill's, whose interval holds only in an exactly Pareto tail: look at plots.hill, and for "
        "an outcome compare with tail_logit."
    )
    return fit, [fallback]
