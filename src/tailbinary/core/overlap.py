"""Which rows two sets of effects leave anything to explain.

Draw an arrow from a row's unit to its period where y = 1, and back where y = 0. The effects have
finite estimates on exactly the rows whose unit and period can each be reached from the other
(Fischer 1981). A unit or a period whose outcome never varies is the simplest case.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.grouped import Grouped

_ROWS_A_PERIOD = 50


def varies(y: Floats, group: Integers) -> Booleans:
    """On each row: whether its group has both outcomes."""
    ones = np.bincount(group, y)
    return ((ones > 0) & (ones < np.bincount(group)))[group]


def estimable(y: Floats, unit: Integers, period: Integers) -> Booleans:
    """On each row."""
    of_unit, of_period = _components(y, unit, period)
    return of_unit[unit] == of_period[period]


def period_blocks(data: Grouped) -> Integers:
    """A label for each period. Effects can be compared only between periods of one block."""
    assert data.period is not None
    if few_rows_connect(data):
        return np.zeros(data.n_periods, np.int64)
    return _components(data.y, data.unit, data.period)[1]


def few_rows_connect(data: Grouped) -> bool:
    """If the first units of a large panel join all periods, each unit that switches joins them."""
    units = np.searchsorted(data.starts, _ROWS_A_PERIOD * data.n_periods)
    if data.period is None or 4 * units > data.lengths.size:
        return False
    first, unit = slice(data.starts[units]), np.repeat(np.arange(units), data.lengths[:units])
    blocks = _components(data.y[first], unit, data.period[first])[1]
    return bool(blocks.size == data.n_periods and not np.ptp(blocks))


def _components(y: Floats, unit: Integers, period: Integers) -> tuple[Integers, Integers]:
    units = int(unit.max()) + 1
    size, ends = units + int(period.max()) + 1, period + units
    arrows = np.where(y == 1, unit, ends), np.where(y == 1, ends, unit)
    graph = sparse.coo_array((np.ones(y.size), arrows), shape=(size, size))
    labels = connected_components(graph, connection="strong")[1]
    return labels[:units], labels[units:]
