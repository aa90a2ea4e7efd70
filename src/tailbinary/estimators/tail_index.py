"""How heavy a tail is."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbinary.core import pareto
from tailbinary.core.arrays import Floats
from tailbinary.data import inputs
from tailbinary.data.tails import Cutoff, Side, Tail
from tailbinary.errors import NonFiniteError, TopCodedWarning


def warn_if_top_coded(sizes: Floats) -> tuple[str, ...]:
    """Given the sizes of a tail's values. Returns the warning, if any, as a note for a summary."""
    ties = np.count_nonzero(sizes == sizes.max())
    if ties < max(3, sizes.size / 500):
        return ()
    note = (
        f"{ties:,} of the {sizes.size:,} tail values tie at the most extreme, as if winsorised. A "
        "tail index is then biased, and a difference of two can change sign: use the raw values, "
        "or a Logit on log X."
    )
    warnings.warn(note, TopCodedWarning, stacklevel=3)
    return (note,)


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
    method: pareto.IndexMethod = "hill",
    *,
    quantile: float | None = None,
    tail: Side = "right",
) -> TailIndex:
    """The Pareto exponent of the values at or beyond a cutoff, by "hill" or "rank_half".

    The cutoff is a value, or "auto" for the least Kolmogorov-Smirnov distance, or else the
    `quantile` of x, by default the one that leaves a tenth of the values in the tail.
    """
    values = inputs.numbers(x, "x")
    if missing := np.isnan(values).sum():
        raise NonFiniteError(f"x is missing in {missing:,} of its rows: drop them first")
    region = Tail.of(values, cutoff, quantile, tail)
    beyond = np.abs(values[region.holds(values)])
    alpha, std_error = pareto.index(beyond, abs(region.cutoff), method)
    warn_if_top_coded(beyond)
    return TailIndex(alpha, std_error, region.cutoff, beyond.size, method)
