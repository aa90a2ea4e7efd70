"""The curve below the cutoff: piecewise linear in asinh X, and zero from the cutoff on.

X is on the scale on which the tail is the right one.
"""

from dataclasses import dataclass

import numpy as np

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
    def of(cls, x: Floats, y: Floats, cutoff: float) -> "Body":
        """From the rows below the cutoff.

        Where X has one sign the scale is small, so that asinh is all but a logarithm. Where X
        passes through zero it is X's usual size, so that the curve is not steep there.
        """
        sizes = np.abs(x[x != 0])
        scale = np.quantile(sizes, 0.5 if x.min() < 0 else 0.05) if sizes.size else cutoff
        edges = [cutoff]
        for knot in np.quantile(x, _KNOTS, method="lower"):
            pieces = (y[(x > knot) & (x < edges[-1])], y[x < knot])
            if all(min(piece.sum(), (1 - piece).sum()) >= _EVENTS_PER_PIECE for piece in pieces):
                edges.append(knot)
        return cls(np.array(edges), float(scale))

    def terms(self, x: Floats) -> Floats:
        return np.minimum(
            np.arcsinh(x / self.scale) - np.arcsinh(self.edges / self.scale)[:, None], 0
        )

    def gradient(self, x: Floats) -> Floats:
        """The terms' derivatives in X, from the right."""
        return (x < self.edges[:, None]) / np.hypot(x, self.scale)
