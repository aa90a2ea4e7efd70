"""Whether a Logit's likelihood rises for ever in some direction, by linear programming.

It does if some index is at least as high on every row with y = 1 as on every row with y = 0, and
not the same on all (Albert and Anderson 1984). With unit effects, only the rows of one unit are
compared. Without them, each row is compared with zero.

The pairs of rows are too many to list. So the program starts with a few, and takes in those that
its answer puts in the wrong order, until there are none.
"""

from typing import Any

import numpy as np
from scipy import sparse

from tailbinary.core.arrays import Floats, Integers

Matrix = Any  # a SciPy sparse array

_PAIRS = 500  # taken in at a time, besides two for each unknown
_ROUNDING = 1e-9  # of a margin, relative to its terms
_MARGIN = 1e-6  # the least that counts as more than a tie


def direction(
    y: Floats, x: Floats, starts: Integers | None = None, dummies: Matrix = None
) -> Floats | None:
    """The slopes of such an index, or None. Each regressor should be of a typical size near one.

    `starts` marks units with their own effects, and `dummies` has a column for each further effect.
    """
    from scipy.optimize import linprog

    rows = sparse.csr_array(x.T)
    if dummies is not None:
        rows = sparse.hstack([rows, dummies], format="csr")
    rows.resize(y.size + 1, rows.shape[1])  # the last row is the zero
    every = _gaps(rows, *_pairs(y, starts, np.zeros(y.size)))
    gain, batch = every.sum(axis=0), _PAIRS + 2 * rows.shape[1]
    taken = every[:: every.shape[0] // batch + 1]
    while True:
        best = linprog(-gain, -taken, np.zeros(taken.shape[0]), bounds=(-1, 1)).x
        if best is None or (every @ best).max(initial=0.0) < _MARGIN:
            return None
        best[np.abs(best) < _ROUNDING] = 0
        if (_margins(taken, best) < -_ROUNDING).any():  # it holds only to the solver's tolerance
            return None
        gaps = _gaps(rows, *_pairs(y, starts, (rows @ best)[:-1]))
        margins = _margins(gaps, best)
        if not (wrong := np.flatnonzero(margins < -_ROUNDING)).size:
            return best[: len(x)]
        worst = wrong[np.argsort(margins[wrong], kind="stable")[:batch]]
        taken = sparse.vstack([taken, gaps[worst]], format="csr")


def _pairs(y: Floats, starts: Integers | None, index: Floats) -> tuple[Integers, Integers]:
    """Each row with its closest rival, as the one with y = 1 and the one with y = 0."""
    row, is_one = np.arange(y.size), y == 1
    if starts is None:
        return np.where(is_one, row, y.size), np.where(is_one, y.size, row)
    unit = np.repeat(np.arange(starts.size - 1), np.diff(starts))
    # Each unit's rows, from its lowest one to its highest zero.
    order = np.lexsort((index, ~is_one, unit))
    lowest_one, highest_zero = order[starts[:-1]][unit], order[starts[1:] - 1][unit]
    switches = is_one[lowest_one] & ~is_one[highest_zero]
    ones, zeros = np.where(is_one, row, lowest_one), np.where(is_one, highest_zero, row)
    return ones[switches], zeros[switches]


def _gaps(rows: Matrix, ones: Integers, zeros: Integers) -> Matrix:
    """The pairs' differences, each scaled to one length so that an outlier hides no other pair."""
    gaps = rows[ones] - rows[zeros]
    return sparse.diags_array(1 / np.maximum(abs(gaps).sum(axis=1), 1e-300)) @ gaps


def _margins(gaps: Matrix, slopes: Floats) -> Floats:
    return gaps @ slopes / np.maximum(abs(gaps) @ np.abs(slopes), 1e-300)
