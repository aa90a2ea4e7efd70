"""Weighted least squares on unit effects, and on period effects too, without dummy columns."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.effects import overlap
from tailbinary.core.effects.problem import Problem, Sets
from tailbinary.core.grouped import Grouped
from tailbinary.core.newton import invert
from tailbinary.errors import TooLargeError

MAX_SHORT_SIDE = 3000  # units or periods, whichever are fewer: one dense matrix has their square

Table = Any  # a NumPy array, or a sparse one


def table(data: Grouped, values: Floats) -> Table:
    """Each row's value, with units down and periods across; sparse if most cells are empty."""
    shape = (data.lengths.size, data.n_periods)
    if min(shape) > MAX_SHORT_SIDE:
        raise TooLargeError(
            f"{shape[0]:,} units by {shape[1]:,} periods is past the limit of {MAX_SHORT_SIDE:,} "
            "for the fewer of the two: use longer periods"
        )
    if values.size == shape[0] * shape[1] and data.is_in_order:
        return values.reshape(shape)
    cells = sparse.csr_array((values, data.period, data.starts), shape)
    return cells.toarray() if 8 * values.size > shape[0] * shape[1] else cells


def gram(cells: Table) -> Floats:
    product = cells.T @ cells
    return product if isinstance(product, np.ndarray) else product.toarray()


def demean(x: Floats, sets: Sets, weights: Floats | None = None) -> Floats:
    """The (k, n) values less their least-squares fit on the effects."""
    if not x.size or not sets:
        return x
    rows = Problem(np.zeros(x.shape[1]), x, sets, weights)
    data = rows.grouped
    return rows.unsort(Projection(data, data.weigh(np.ones(data.y.size))).residuals(data.x))


class Projection:
    """Effects come as a pair of arrays, by unit and by period; the second may have no columns."""

    def __init__(self, data: Grouped, weights: Floats) -> None:
        self.data, self.weights = data, weights
        self.unit_totals = data.sum(weights)
        self.period_totals = self._by_period(weights[None])[0]

    def effects(self, weighted: Floats) -> tuple[Floats, Floats]:
        """Those that best fit (k, n) values, which are given times their weights."""
        sums = self.data.sum(weighted), self._by_period(weighted)
        if self.data.period is None:
            return sums[0] / self.unit_totals, sums[1]
        (long, short), (totals, shares, inverse) = sums[:: self._order], self._elimination
        of_short = (short - long @ shares) @ inverse
        by_unit, by_period = (long / totals - of_short @ shares.T, of_short)[:: self._order]
        return by_unit, by_period

    def fitted(self, weighted: Floats) -> Floats:
        by_unit, by_period = self.effects(weighted)
        values = self.data.spread(by_unit)
        if self.data.period is not None:
            values += by_period.take(self.data.period, axis=1)
        return values

    def residuals(self, values: Floats) -> Floats:
        return values - self.fitted(values * self.weights)

    def variance(self, unit: Integers, period: Integers | None = None) -> Floats:
        """Of a unit's effect plus a period's, if the weights are the rows' information."""
        if period is None:
            return 1 / self.unit_totals[unit]
        (long, short), (totals, shares, inverse) = (unit, period)[:: self._order], self._elimination
        asked, position = np.unique(long, return_inverse=True)
        spread = shares[asked] @ inverse
        own = (shares[asked] * spread).sum(axis=1)
        return (
            1 / totals[long] + own[position] - 2 * spread[position, short] + inverse[short, short]
        )

    @cached_property
    def blocks(self) -> tuple[Integers, Integers]:
        """Of each unit and each period. An effect's sum with one of another block means nothing."""
        data = self.data
        assert data.period is not None
        of_period = overlap.period_blocks(data, "weak")
        return of_period[data.period[data.starts[:-1]]], of_period

    @property
    def _order(self) -> int:
        """The step that turns (units, periods) into (the more numerous, the fewer)."""
        return 1 if self.unit_totals.size >= self.period_totals.size else -1

    @cached_property
    def _elimination(self) -> tuple[Floats, Table, Floats]:
        """The long side's totals, their shares across the short side, and the rest's inverse."""
        cells = table(self.data, self.weights)
        cells = cells if self._order > 0 else cells.T
        long, short = (self.unit_totals, self.period_totals)[:: self._order]
        root = 1 / np.sqrt(long)[:, None]
        scaled = cells * root
        kept = np.ix_(*[overlap.free(self.blocks[:: self._order][1])] * 2)
        inverse = np.zeros((short.size, short.size))
        inverse[kept] = invert((np.diag(short) - gram(scaled))[kept])
        shares = scaled * root
        return long, shares if isinstance(shares, np.ndarray) else shares.tocsr(), inverse

    def _by_period(self, values: Floats) -> Floats:
        if self.data.period is None:
            return np.empty((len(values), 0))
        return np.array([np.bincount(self.data.period, row) for row in values])
