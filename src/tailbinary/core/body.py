"""The curve below the cutoff: piecewise linear in asinh X, and zero from the cutoff on.

X is on the scale on which the tail is the right one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailbinary.core.arrays import Floats

# Quantiles of the body at which the curve may bend. The tail shares its level at the cutoff with
# the body, so a curve that is too stiff just below the cutoff would bias the tail's slope.
_KNOTS = (0.85, 0.5)
_EVENTS_PER_PIECE = 25  # of each outcome


@dataclass(frozen=True)
class Body:
    """Each term is asinh(X / scale) less its value at an edge, and zero above that edge."""

    edges: Floats  # the cutoff, then the knots in falling order
    scale: float

    @classmethod
    def of(cls, x: Floats, y: Floats, cutoff: float, weights: Floats | None = None) -> "Body":
        """From the rows below the cutoff.

        Where X has one sign the scale is small, so that asinh is all but a logarithm. Where X
        passes through zero it is X's usual size, so that the curve is not steep there.
        """
        weights, edges = np.ones(x.size) if weights is None else weights, [cutoff]
        if not (nonzero := x != 0).any():
            return cls(np.array(edges), cutoff)
        scale = _quantile(np.abs(x[nonzero]), 0.5 if x.min() < 0 else 0.05, weights[nonzero])
        for knot in _quantile(x, _KNOTS, weights):
            pieces = (x > knot) & (x < edges[-1]), x < knot
            events = [weights @ (piece & (y == value)) for piece in pieces for value in (0, 1)]
            if min(events) >= _EVENTS_PER_PIECE:
                edges.append(knot)
        return cls(np.array(edges), float(scale))

    def terms(self, x: Floats) -> Floats:
        return np.minimum(
            np.arcsinh(x / self.scale) - np.arcsinh(self.edges / self.scale)[:, None], 0
        )

    def gradient(self, x: Floats) -> Floats:
        """The terms' derivatives in X, from the right."""
        return (x < self.edges[:, None]) / np.hypot(x, self.scale)


def _quantile(x: Floats, shares: ArrayLike, weights: Floats) -> Floats:
    """One of the values, so that whole weights give the quantile of the repeated rows."""
    weighted = {"weights": weights} if np.ptp(weights) else {}  # which takes a sort
    return np.quantile(x, shares, method="inverted_cdf", **weighted)  # type: ignore[call-overload]
