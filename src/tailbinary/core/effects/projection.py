"""Weighted least squares on any number of sets of effects, without dummy columns.

Each major effect is a weighted mean, given the minor ones. Taking it out leaves S, the information
on the minor effects alone. S is singular, since a constant can pass from one set to another, and
any solution will do. A small S is factorised. For a large one, conjugate gradients need only its
products, which take one pass over the rows each. It is built only if they are slow.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

from tailbinary.core.arrays import Floats, Integers, frozen
from tailbinary.core.effects import chains
from tailbinary.core.effects import many_way_kernels as kernels
from tailbinary.core.effects.layout import GroupedRows, Sets
from tailbinary.core.separation import Matrix
from tailbinary.errors import ConvergenceError

# What conjugate gradients leave of the residual. A Newton step may be rough: the next one mends it.
ROUGH, FINE, _PRECISE = 1e-3, 1e-9, 1e-11
_SMALL_COLUMNS, _SMALL_PAIRS = 300, 2_000_000  # up to these, factorising is the quicker
_NIL = 1e-11  # of an effect's own information: what is left of it below this is rounding error
_ROUNDING = 1e-14
_PATIENCE = 60, 20  # passes before a preconditioner is made, and before it is renewed
_MAX_PASSES, _MAX_ROUGH_PASSES = 20_000, 100
_CELLS_A_ROW = 50  # of memory, that a preconditioner may take


def demean(x: Floats, sets: Sets, weights: Floats | None = None) -> Floats:
    """The (k, n) values less their least-squares fit on the effects."""
    if not x.size or not sets:
        return x
    layout, weights = GroupedRows(sets), np.ones(x.shape[1]) if weights is None else weights
    return x - Projection(layout, layout.major.sort(weights)).fitted(x * weights)


class Projection:
    """`weights` are on the rows sorted by the major set. All else is in the caller's order."""

    def __init__(self, layout: GroupedRows, weights: Floats) -> None:
        self.layout, self._weights = layout, frozen(weights)
        self.major_totals, self.minor_totals, self.diagonal = kernels.totals(
            self._weights, *layout.arrays, layout.n_columns
        )
        self.is_small = not layout.minor or (
            layout.n_columns <= _SMALL_COLUMNS and layout.n_pairs <= _SMALL_PAIRS
        )

    @property
    def totals(self) -> tuple[Floats, ...]:
        """For each set, its groups' sums of the weights."""
        return self.layout.by_set(self.major_totals, self.minor_totals)

    def effects(self, weighted: Floats) -> tuple[Floats, ...]:
        """For each set, those that best fit (k, n) values, which are given times their weights."""
        layout = self.layout
        major = layout.major.sum(weighted) / self.major_totals
        if not layout.minor:
            return (major,)
        minor = np.hstack([groups.sum(weighted) for groups in layout.minor])
        for of_major, of_minor in zip(major, minor, strict=True):
            size = np.sqrt(of_major**2 @ self.major_totals + of_minor**2 @ (1 / self.minor_totals))
            of_minor -= self._pass(np.zeros(layout.n_columns), of_major)[0]
            of_minor[:] = self.solve(of_minor, size)
            of_major -= self.means(of_minor)
        return layout.by_set(major, minor)

    def fitted(self, weighted: Floats) -> Floats:
        return self.layout.spread(self.effects(weighted))

    def solve(self, sums: Floats, size: float, tolerance: float = _PRECISE) -> Floats:
        """Minor effects whose product with S is `sums`.

        `size` is the weighted length of the values that were summed. It tells how much of the sums
        is rounding error, which no effects can fit.
        """
        if self.is_small:
            factor, kept = self._factor
            effects = np.zeros(sums.size)
            effects[kept] = lapack.dpotrs(factor, sums[kept])[0] if kept.size else 0
            return effects
        layout, start = self.layout, None
        if layout.may_be_chained:
            start, failed = self._iterate(sums, size, tolerance, _PATIENCE[bool(layout.inverse)])
            if not failed:
                return self._scale * start
            layout.inverse = self._preconditioner()
            layout.may_be_chained = bool(layout.inverse)
        # A rough step that a fresh preconditioner does not soon find is lost in rounding error.
        passes = _MAX_ROUGH_PASSES if layout.inverse and tolerance > FINE else _MAX_PASSES
        solution, failed = self._iterate(sums, size, tolerance, passes, start)
        if failed and tolerance <= FINE:
            raise ConvergenceError(
                "the effects did not converge, as too few rows link their groups: drop a set of "
                "effects, or use coarser groups"
            )
        return self._scale * solution

    def times(self, minor: Floats) -> Floats:
        """The product with S."""
        return self._pass(minor, np.zeros(self.major_totals.size))[0]

    def means(self, minor: Floats) -> Floats:
        """For each major group, the weighted mean of its rows' minor effects."""
        return self._pass(minor, np.empty(0))[1]

    @cached_property
    def shares(self) -> Matrix:
        """The matrix of `means`: the share of each major group's weight that each column has."""
        (starts, columns, _), major = self.layout.arrays, self.layout.major
        values = self._weights / np.repeat(self.major_totals, major.lengths)
        cells = (
            values.repeat(len(columns)),
            columns.T.ravel().astype(np.int64),
            len(columns) * starts,
        )
        return sparse.csr_array(cells, (major.size, self.layout.n_columns))

    @cached_property
    def inverse(self) -> Floats:
        """Of S, with the effects that the others make redundant held at zero."""
        (factor, kept), size = self._factor, self.layout.n_columns
        inverse = np.zeros((size, size))
        if kept.size:
            upper = np.triu(lapack.dpotri(factor)[0])
            inverse[np.ix_(kept, kept)] = upper + np.triu(upper, 1).T
        return inverse

    @property
    def rank(self) -> int:
        return self._factor[1].size

    @cached_property
    def _factor(self) -> tuple[Floats, Integers]:
        """S's Cholesky factor, in its upper triangle, on the columns that are not redundant."""
        if not self.layout.minor:
            return np.empty((0, 0)), np.empty(0, np.int64)
        root = np.sqrt(self.minor_totals)
        factor, order, rank, _ = lapack.dpstrf(self._matrix() / root / root[:, None], tol=_NIL)
        kept = order[: rank if factor[0, 0] ** 2 > _NIL else 0] - 1
        return factor[: kept.size, : kept.size] * root[kept], kept

    def _matrix(self) -> Floats:
        layout, (starts, columns, _) = self.layout, self.layout.arrays
        if (
            len(columns) > 1
            or 4 * layout.n_rows < layout.major.size * layout.n_columns
            or self.is_small
        ):
            return kernels.matrix_of(
                self._weights, self.major_totals, starts, columns, layout.n_columns
            )
        table = self.shares.toarray() * np.sqrt(self.major_totals)[:, None]  # nearly balanced
        return np.diag(self.minor_totals) - table.T @ table

    def _iterate(
        self, sums: Floats, size: float, tolerance: float, passes: int, start: Floats | None = None
    ) -> tuple[Floats, int]:
        """Conjugate gradients, on S at a unit diagonal; and whether they failed."""
        shape, scale, inverse = (sums.size, sums.size), self._scale, self.layout.inverse
        scaled = LinearOperator(shape, lambda v: scale * self.times(scale * v), dtype=float)
        near, root, floor = None, scale * self.diagonal, _ROUNDING * size
        if inverse:
            near = LinearOperator(shape, lambda v: root * inverse(root * v), dtype=float)
            floor *= 100  # it magnifies the rounding error that no effects can fit
        with np.errstate(divide="ignore", invalid="ignore"):  # a breakdown counts as failed
            return cg(
                scaled, scale * sums, start, rtol=tolerance, atol=floor, maxiter=passes, M=near
            )

    def _preconditioner(self) -> Callable[[Floats], Floats] | None:
        layout, dummies = self.layout, self.layout.dummies()
        cells = _CELLS_A_ROW * max(layout.n_rows, 100_000)
        if min(layout.n_pairs, layout.n_columns**2) > cells:  # bounds on the size of S
            return None
        table = self.shares * np.sqrt(self.major_totals)[:, None]
        matrix = dummies.T @ (dummies * self._weights[:, None]) - table.T @ table
        return chains.inverse(matrix, self.minor_totals, cells)

    @cached_property
    def _scale(self) -> Floats:
        """What gives S a unit diagonal; zero for an effect that the major ones make redundant."""
        is_free = self.diagonal > _NIL * self.minor_totals
        return is_free / np.sqrt(np.where(is_free, self.diagonal, 1))

    def _pass(self, minor: Floats, major: Floats) -> tuple[Floats, Floats]:
        return kernels.project(
            self._weights, self.major_totals, *self.layout.arrays, frozen(minor), frozen(major)
        )
