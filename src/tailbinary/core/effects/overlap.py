"""Which rows two sets of effects leave anything to explain.

Draw an arrow from a row's unit to its period where y = 1, and back where y = 0. The effects have
finite estimates on exactly the rows whose unit and period can each be reached from the other
(Fischer 1981). A unit or a period whose outcome never varies is the simplest case.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tailbinary.core.arrays import Booleans, Floats, Integers, renumbered
from tailbinary.core.effects.problem import SET_NAMES, Problem, Sets
from tailbinary.core.grouped import Grouped, require_switchers
from tailbinary.errors import NoSwitchersError

_ROWS_A_PERIOD = 50


def uninformative(
    y: Floats, sets: Sets, set_names: Sequence[str] = SET_NAMES
) -> Iterator[tuple[int | None, Booleans]]:
    """Stage by stage, the rows to keep of those that the stage before left.

    Each mask comes with the set whose groups lack both outcomes, or with None where the effects
    together predict the outcome perfectly. If no group of a set has both, that is an error.
    """
    size = 0
    while size != (size := y.size):
        for which, name in enumerate(set_names[: len(sets)]):
            if not (keep := _switching(y, sets[which], name)).all():
                yield which, keep
                y, sets = y[keep], tuple(codes[keep] for codes in sets)
            if len(sets) == 1:
                return
            if which == 0 and few_rows_connect(Problem(y, y[None], sets).grouped):
                return
    if sets and not (keep := estimable(y, sets)).all():
        yield None, keep


def _switching(y: Floats, codes: Integers, name: str) -> Booleans:
    if name == "unit":
        rows = Problem(y, y[None], (codes,))
        require_switchers(rows.grouped.switches)
        return rows.unsort(rows.grouped.spread(rows.grouped.switches))
    if not (keep := varies(y, renumbered(codes))).any():
        raise NoSwitchersError(
            f"no {name} has both outcomes in the rows used: use longer periods, a less "
            f"extreme cutoff, or no {name} effects"
        )
    return keep


def varies(y: Floats, group: Integers) -> Booleans:
    """On each row: whether its group has both outcomes."""
    ones = np.bincount(group, y)
    return ((ones > 0) & (ones < np.bincount(group)))[group]


def estimable(y: Floats, sets: Sets) -> Booleans:
    """On each row: whether the effects leave its outcome in doubt."""
    if len(sets) == 1:
        return varies(y, sets[0])
    unit, period = sets[0], renumbered(sets[1])
    of_unit, of_period = _components(y, unit, period)
    return of_unit[unit] == of_period[period]


def free_groups(y: Floats, sets: Sets) -> Integers:
    """The codes of the second set that need a dummy beside the first set's effects."""
    rows = Problem(y, y[None], sets)
    return rows.codes[1][free(period_blocks(rows.grouped))]


def free(blocks: Integers) -> Booleans:
    """All but the first of each block, whose effect is held at zero."""
    return ~np.isin(np.arange(blocks.size), np.unique(blocks, return_index=True)[1])


def period_blocks(data: Grouped, connection: str = "strong") -> Integers:
    """A label for each period. Effects can be compared only between periods of one block.

    A "weak" connection takes no account of the arrows' directions, and so none of the outcomes.
    """
    assert data.period is not None
    if few_rows_connect(data, connection):
        return np.zeros(data.n_periods, np.int64)
    return _components(data.y, data.unit, data.period, connection)[1]


def few_rows_connect(data: Grouped, connection: str = "strong") -> bool:
    """If the first units of a large panel join all periods, each unit that switches joins them."""
    units = np.searchsorted(data.starts, _ROWS_A_PERIOD * data.n_periods)
    if data.period is None or 4 * units > data.lengths.size:
        return False
    first, unit = slice(data.starts[units]), np.repeat(np.arange(units), data.lengths[:units])
    blocks = _components(data.y[first], unit, data.period[first], connection)[1]
    return bool(blocks.size == data.n_periods and not np.ptp(blocks))


def _components(
    y: Floats, unit: Integers, period: Integers, connection: str = "strong"
) -> tuple[Integers, Integers]:
    units = int(unit.max()) + 1
    size, ends = units + int(period.max()) + 1, period + units
    arrows = np.where(y == 1, unit, ends), np.where(y == 1, ends, unit)
    graph = sparse.coo_array((np.ones(y.size), arrows), shape=(size, size))
    labels = connected_components(graph, connection=connection)[1]
    return labels[:units], labels[units:]
