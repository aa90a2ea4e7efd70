"""Which rows two sets of effects leave anything to explain.

Draw an arrow from a row's unit to its period where y = 1, and back where y = 0. The effects have
finite estimates on exactly the rows whose unit and period can each be reached from the other
(Fischer 1981). A unit or a period whose outcome never varies is the simplest case.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tailbinary.core.arrays import Booleans, Floats, Integers

_FEW_ROWS = 20_000


def varies(y: Floats, group: Integers) -> Booleans:
    """On each row: whether its group has both outcomes."""
    ones = np.bincount(group, y)
    return ((ones > 0) & (ones < np.bincount(group)))[group]


def estimable(y: Floats, unit: Integers, period: Integers) -> Booleans:
    """On each row."""
    of_unit, of_period = _components(y, unit, period)
    return of_unit[unit] == of_period[period]


def period_blocks(y: Floats, unit: Integers, period: Integers) -> Integers:
    """A label for each period. Effects can be compared only between periods of one block."""
    if few_rows_connect(y, unit, period):
        return np.zeros(period.max() + 1, np.int64)
    return _components(y, unit, period)[1]


def few_rows_connect(y: Floats, unit: Integers, period: Integers) -> bool:
    """If the first rows of a large panel join all periods, each unit that switches joins them."""
    if y.size < 4 * _FEW_ROWS:
        return False
    blocks = _components(y[:_FEW_ROWS], unit[:_FEW_ROWS], period[:_FEW_ROWS])[1]
    return bool(blocks.size > period.max() and not np.ptp(blocks))


def _components(y: Floats, unit: Integers, period: Integers) -> tuple[Integers, Integers]:
    units = int(unit.max()) + 1
    size, ends = units + int(period.max()) + 1, period + units
    arrows = np.where(y == 1, unit, ends), np.where(y == 1, ends, unit)
    graph = sparse.coo_array((np.ones(y.size), arrows), shape=(size, size))
    labels = connected_components(graph, connection="strong")[1]
    return labels[:units], labels[units:]
