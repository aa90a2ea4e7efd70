"""Tests that a Logit's errors are independent of each other, and of the future of X.

None fits anything again. Each takes its variance from the residuals themselves, so it holds under
any weights, and with a rare outcome.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailbinary.core.arrays import Booleans, Floats, Integers, crossed, parents
from tailbinary.core.residuals import Residuals

_ENOUGH_CLUSTERS = 15  # to estimate a test's variance from


@dataclass(frozen=True)
class Test:
    """`estimate` is the size of what was tested for, on a scale that each test states."""

    estimate: float
    p_value: float


def within_cells(
    fit: Residuals,
    cell: Integers,
    *,
    loading: Floats | None = None,
    cluster: Integers | None = None,
    sets: Sequence[Integers] = (),
    spells: float = np.inf,
) -> Test | None:
    """Whether u = loading * v is positively correlated among the rows of a cell.

    The statistic is the sum of u_a u_b over a cell's pairs, but for those within one `cluster`.
    The estimate is the factor by which that raises the variance of a sum of u. None without pairs.

    Estimation ties residuals together, and the rest says how. A `loading` is a regressor, net of
    the effects. `sets` are the effects that two rows of a cell can share. `spells` is the number
    of cells in which two units meet, if each unit's residuals sum to zero over them.
    """
    u, weight = fit.v, fit.w
    if loading is not None:
        u, weight = loading * u, loading * weight
        u -= loading * weight * (u.sum() / (loading @ weight))  # a corrected fit's sum is not zero
    piece = None if cluster is None else crossed(cell, cluster)
    expected = 0.0
    for level in sets:
        scaled = weight * np.sqrt(fit.coupling(level)).take(level)
        own = scaled if piece is None else np.bincount(crossed(piece, level), scaled)
        expected -= np.square(np.bincount(crossed(cell, level), scaled)).sum() - own @ own
    if piece is not None:
        u, cell = np.bincount(piece, u).astype(float), parents(piece, cell)
    squares = u * u
    fourths = squares * squares
    s1, s2, s4, s6 = (
        np.bincount(cell, power) for power in (u, squares, fourths, fourths * squares)
    )
    pairs, total, ties = s2 @ s2 - s4.sum(), s2.sum(), 1 + 1 / (spells - 1)
    if pairs <= 1e-9 * (s2 @ s2):
        return None
    if loading is not None:  # its coefficient takes one of the cells' degrees of freedom
        expected, ties = expected - pairs / total, ties * max(1 - pairs / total**2, 0.5)
    excess, variance = s1 @ s1 - total - expected, 2 * pairs * ties
    third = 8 * (s2**3 - 3 * s2 * s4 + 2 * s6).sum() * ties**2
    p_value = _gamma_tail(excess / np.sqrt(variance), third / variance**1.5)
    return Test(float(1 + excess / total), p_value)


def serial(
    fit: Residuals, follows: Booleans, unit: Integers | None, clusters: Sequence[Integers]
) -> Test | None:
    """Whether a row's error is positively correlated with that of the period before.

    `follows` marks, from the second row on, those that come one period after the row above.
    `unit` is given if units have effects. The estimate is the factor by which the correlation
    raises the variance of a unit's sum of errors, if it fades geometrically.
    """
    products = fit.v[1:] * fit.v[:-1]
    if unit is not None:
        products += fit.coupling(unit).take(unit[1:]) * fit.w[1:] * fit.w[:-1]
    products *= follows
    scale = fit.v @ fit.v
    if products @ products <= 1e-12 * scale**2 / fit.v.size:  # as with two rows a unit
        return None
    p_value = 0.0
    for draws in _draws(products, [ids[1:] for ids in clusters]):
        t, skewness = _studentised(draws)
        # A rare outcome skews the products, which this cubic undoes (Hall 1992).
        t += skewness * (2 * t**2 + 1) / 6 + skewness**2 * t**3 / 27
        p_value = max(p_value, special.stdtr(max(draws.size - 1, 1), -t))
    correlation = min(products.sum() / scale, 0.99)
    return Test(float((1 + correlation) / (1 - correlation)), float(p_value))


def feedback(fit: Residuals, lead: Floats, clusters: Sequence[Integers]) -> Test | None:
    """The score test of adding `lead`, next period's X, which is NaN where it is not known.

    Under strict exogeneity its coefficient is zero. The estimate is its partial correlation with
    the error.
    """
    known = ~np.isnan(lead)
    if (count := np.count_nonzero(known)) < 3:
        return None
    # What counts is the part of the lead that today's X does not foretell: zero, if unknown.
    lead, now = np.where(known, lead, 0), fit.x[0] * known
    lead, now = lead - known * (lead.sum() / count), now - known * (now.sum() / count)
    news = fit.swept(lead - now * (now @ lead / (now @ now + 1e-300)))
    weighted = fit.swept_x * fit.w
    news -= np.linalg.lstsq(weighted @ fit.swept_x.T, weighted @ news)[0] @ fit.swept_x
    if (spread := fit.w @ (news * news)) <= 1e-12 * (fit.w @ (lead * lead)):
        return None
    scores = news * fit.v
    p_value = max(
        2 * special.stdtr(max(draws.size - 1, 1), -abs(_studentised(draws)[0]))
        for draws in _draws(scores, clusters)
    )
    return Test(float(scores.sum() / np.sqrt(spread * fit.w.sum())), float(p_value))


def _draws(terms: Floats, clusters: Sequence[Integers]) -> list[Floats]:
    """The terms' sums in each clustering that has enough clusters, or else the terms themselves."""
    sums = [own[own != 0] for own in (np.bincount(ids, terms) for ids in clusters)]
    return [own for own in sums if own.size >= _ENOUGH_CLUSTERS] or [terms[terms != 0]]


def _studentised(draws: Floats) -> tuple[float, float]:
    """The t statistic of their sum, and the skewness of that sum."""
    if draws.size < 3 or not np.ptp(draws):
        return 0.0, 0.0
    centred = draws - draws.mean()
    squares = centred * centred
    spread = np.sqrt(squares.sum() * draws.size / (draws.size - 1))
    return draws.sum() / spread, squares @ centred / spread**3


def _gamma_tail(z: float, skewness: float) -> float:
    """P(Z > z) for a gamma variable with mean 0, variance 1 and this skewness."""
    shape = 4 / max(skewness, 1e-3) ** 2
    return float(special.gammaincc(shape, max(shape + z * np.sqrt(shape), 0)))
