"""Where the tail starts."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from tailbinary.core import pareto
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.design.keywords import Cutoff, Side
from tailbinary.errors import (
    ArgumentError,
    CutoffError,
    TooFewRowsError,
)

DEFAULT_SHARE = 0.1


@dataclass(frozen=True)
class Tail:
    """The values at or beyond `cutoff`, which is negative for a left tail."""

    cutoff: float
    rule: str

    @classmethod
    def of(
        cls,
        x: Floats,
        cutoff: Cutoff,
        quantile: float | None,
        side: Side,
        weights: Floats | None = None,
        default_share: float = DEFAULT_SHARE,
    ) -> "Tail":
        if not isinstance(side, str) or side not in ("right", "left"):
            raise ArgumentError(f"tail is {side!r}: use 'right' or 'left'")
        if cutoff is not None and quantile is not None:
            raise ArgumentError("both a cutoff and a quantile were given: give one of them")
        if not x.size:
            raise TooFewRowsError("there are no values to take a tail from: give more rows")
        sign = 1 if side == "right" else -1
        if cutoff is None:
            share = 0.5 + sign * (0.5 - default_share) if quantile is None else quantile
            if not (isinstance(share, Real) and 0 < float(share) < 1):
                raise ArgumentError(f"quantile is {share!r}: give a share such as 0.9")
            tail = cls(_quantile(x, float(share), weights), f"quantile {share:g}")
        elif isinstance(cutoff, Real) and np.isfinite(cutoff):
            tail = cls(float(cutoff), "given")
        elif isinstance(cutoff, str) and cutoff == "auto":
            if weights is not None:
                raise ArgumentError("cutoff='auto' takes no weights: give a quantile or a value")
            tail = cls(sign * pareto.ks_cutoff(sign * x), "least Kolmogorov-Smirnov distance")
        else:
            raise ArgumentError(f"cutoff is {cutoff!r}: give a finite number, or 'auto'")
        if sign * tail.cutoff <= 0:
            raise CutoffError(
                f"the cutoff {tail.cutoff:.6g} ({tail.rule}) is not "
                f"{'positive' if sign > 0 else 'negative'}, so the {side} tail has no logarithm: "
                f"use a {'higher' if sign > 0 else 'lower'} one, or the other tail"
            )
        return tail

    def holds(self, x: Floats) -> Booleans:
        return x >= self.cutoff if self.cutoff > 0 else x <= self.cutoff

    def describe(self, name: str) -> str:
        return f"{name} {'>=' if self.cutoff > 0 else '<='} {self.cutoff:.6g} ({self.rule})"


def _quantile(x: Floats, share: float, weights: Floats | None) -> float:
    """Whole weights give that of the repeated values. Others count only relative to each other."""
    if weights is None:
        return pareto.quantile(x, share)
    order = np.argsort(x)
    ranks = np.cumsum(weights[order] / (weights.mean() if (weights % 1).any() else 1))
    position = share * (ranks[-1] - 1)
    around = np.searchsorted(ranks, np.floor(position) + np.array([0.5, 1.5]))
    lower, upper = x[order[np.minimum(around, x.size - 1)]]
    return float(lower + position % 1 * (upper - lower))
