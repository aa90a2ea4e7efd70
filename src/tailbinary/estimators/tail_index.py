"""How heavy a tail is."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tailbinary.core import pareto
from tailbinary.design.keywords import Cutoff, Side
from tailbinary.design.tails import DEFAULT_SHARE, Tail
from tailbinary.errors import InferenceWarning, NonFiniteError, TailBinaryError
from tailbinary.estimators import cautions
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


def tail_index(
    x: ArrayLike,
    cutoff: Cutoff = None,
    method: pareto.IndexMethod | None = None,
    *,
    quantile: float | None = None,
    tail: Side = "right",
) -> TailIndex:
    """The Pareto exponent of the values at or beyond a cutoff.

    The cutoff is a value, or "auto" for the least Kolmogorov-Smirnov distance, or else the
    `quantile` of x. `method` is "hill" or "rank_half", by default on a tenth of the values, or
    "reduced_bias", on 2 sqrt(n) of them. It is "hill" if a cutoff or a quantile is named, and
    otherwise "reduced_bias", whose interval allows for a tail that is Pareto only in the limit.
    """
    values = typed.numbers(x, "x")
    if missing := np.isnan(values).sum():
        raise NonFiniteError(f"x is missing in {missing:,} of its rows: drop them first")

    def estimate(method: pareto.IndexMethod) -> tuple[TailIndex, list[InferenceWarning]]:
        region = Tail.of(values, cutoff, quantile, tail, None, default_share(method, values.size))
        sizes, start = np.abs(values[region.holds(values)]), abs(region.cutoff)
        index = TailIndex(*pareto.index(sizes, start, method), region.cutoff, sizes.size, method)
        doubts = [*cautions.of_index(sizes, start, None)]
        if not doubts and method != "reduced_bias":
            doubts += cautions.of_pareto_fit(np.log(sizes / start), None)
        return index, doubts

    index, doubts = by_default_method(estimate, method, cutoff, quantile)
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
    estimate: Callable[[pareto.IndexMethod], tuple[T, list[InferenceWarning]]],
    method: pareto.IndexMethod | None,
    cutoff: Cutoff,
    quantile: float | None,
) -> tuple[T, list[InferenceWarning]]:
    """With nothing named, the reduced-bias estimate; where there is none, Hill's and a warning."""
    if method is not None or cutoff is not None or quantile is not None:
        return estimate("hill" if method is None else method)
    try:
        return estimate("reduced_bias")
    except TailBinaryError:
        fit, doubts = estimate("hill")
    fallback = InferenceWarning(
        "There is no reduced-bias estimate from so few, or such irregular, tail values. This is "
        "Hill's, whose interval holds only in an exactly Pareto tail: look at plots.hill, and for "
        "an outcome compare with tail_logit."
    )
    return fit, [*(doubt for doubt in doubts if "reduced_bias" not in str(doubt)), fallback]
