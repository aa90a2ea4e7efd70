"""What a prediction needs of the effects. Arrays are by group, in the order of each set's codes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.effects.layout import GroupedRows, Sets
from tailbinary.core.effects.projection import Projection

EXACT_COLUMNS = 3000  # up to so many minor effects, the matrix of their covariances is kept
_CELLS = 1 << 22  # of one dense block of work


@dataclass(frozen=True, eq=False)
class Levels:
    """The effects, and which of their sums the fit identifies.

    `slack` holds random changes in the effects that move no fitted row's index. They move any sum
    that is not identified, with probability one.
    """

    codes: Sets
    effects: tuple[Floats, ...]
    slack: tuple[Floats, ...]  # each (draws, groups)

    @classmethod
    def of(cls, layout: GroupedRows, effects: tuple[Floats, ...]) -> "Levels":
        rng, draws = np.random.default_rng(0), 2 if layout.minor else 0
        changes = [rng.normal(size=(draws, groups.size)) for groups in layout.sets]
        undone = Projection(layout, np.ones(layout.n_rows)).effects(layout.spread(changes))
        slack = tuple(change - back for change, back in zip(changes, undone, strict=True))
        return cls(tuple(groups.codes for groups in layout.sets), effects, slack)

    def positions(self, codes: Sets) -> list[Integers]:
        """Among each set's effects; -1 where there is none. Any integer may be asked for."""
        positions = []
        for known, ids in zip(self.codes, codes, strict=True):
            found = np.searchsorted(known, ids).clip(max=known.size - 1)
            positions.append(np.where(known[found] == ids, found, -1))
        return positions

    def level(self, codes: Sets) -> Floats:
        """The sum of each row's effects; NaN where they are not `linked`."""
        positions = self.positions(codes)
        linked = np.all([ids >= 0 for ids in positions], axis=0)
        linked &= (np.abs(_summed(self.slack, positions)) < 1e-5).all(axis=0)
        return np.where(linked, _summed(self.effects, positions), np.nan)

    def linked(self, codes: Sets) -> Booleans:
        """True where the fit identifies the sum of these effects."""
        return ~np.isnan(self.level(codes))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """How a sum of effects moves with the slopes, and its variance given them.

    A major effect is a mean of its own rows, less its `shares` of the minor effects, so the
    variance is that of the mean plus a quadratic form in the minor effects' `covariance`. With over
    `EXACT_COLUMNS` of those, each effect counts as the mean of its own rows alone. That is the
    first-order variance on which the bias correction rests too.
    """

    means: tuple[Floats, ...]  # each (k, groups): the regressors' projection on the effects
    variances: tuple[Floats, ...]  # of the means of the groups' own rows, or zero
    scale: Floats  # of the whole variance, by group of the first set
    major: int  # which set
    shares: tuple[Floats, Integers, Integers] | None = None  # as a CSR array's three parts
    covariance: Floats | None = None

    @classmethod
    def of(cls, projection: Projection, means: tuple[Floats, ...], scale: Floats) -> "Uncertainty":
        layout = projection.layout
        major = layout.sets.index(layout.major)
        exact = 0 < layout.n_columns <= EXACT_COLUMNS
        counted = [major] if exact else layout.needed
        variances = tuple((j in counted) / totals for j, totals in enumerate(projection.totals))
        if not exact:
            return cls(means, variances, scale, major)
        shares = projection.shares
        parts = shares.data, shares.indices, shares.indptr
        return cls(means, variances, scale, major, parts, projection.inverse)

    def at(self, positions: list[Integers]) -> tuple[Floats, Floats]:
        """The (k, m) projection of the regressors, and the variance."""
        variance = _summed(self.variances, positions)
        if self.covariance is not None:
            variance += self._of_minor(positions, self.covariance)
        return _summed(self.means, positions), self.scale[positions[0]] * variance

    def _of_minor(self, positions: list[Integers], covariance: Floats) -> Floats:
        sizes, minor = [own.size for own in self.variances], list(positions)
        shares = sparse.csr_array(self.shares, (sizes.pop(self.major), len(covariance)))
        asked, group = np.unique(minor.pop(self.major), return_inverse=True)
        columns = np.array(minor) + np.cumsum([0, *sizes[:-1]])[:, None]
        variance = covariance[columns[:, None], columns].sum(axis=(0, 1))
        for first in range(0, asked.size, batch := _CELLS // len(covariance)):
            own = shares[asked[first : first + batch]]
            spread = own @ covariance
            rows = np.flatnonzero((group >= first) & (group < first + batch))
            at = group[rows] - first
            between = spread[at, columns[:, rows]].sum(axis=0)
            variance[rows] += (own * spread).sum(axis=1)[at] - 2 * between
        return variance


def _summed(by_set: tuple[Floats, ...], positions: list[Integers]) -> Floats:
    return np.sum([own[..., ids] for own, ids in zip(by_set, positions, strict=True)], axis=0)
