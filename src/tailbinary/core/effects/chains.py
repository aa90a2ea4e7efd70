"""A preconditioner for groups that are linked in long chains, as workers link nearby firms.

Conjugate gradients then need about a pass for each link. But such groups can be ordered so that
their information lies in a narrow band, which is cheap to factorise.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from tailbinary.core.arrays import Floats
from tailbinary.core.separation import Matrix

_RIDGE = 1e-7  # of each effect's own information, since the matrix is singular
_WORK_A_CELL = 500  # multiplications that a factorisation may spend for each cell that it may fill


def inverse(matrix: Matrix, totals: Floats, cells: float) -> Callable[[Floats], Floats] | None:
    """The product with about its inverse; None if the factor could fill more than `cells`.

    `totals` are the effects' own information, which is no less than the diagonal.
    """
    matrix = sparse.csr_array(matrix + sparse.diags_array(_RIDGE * totals))
    # Groups that meet most others, as years do, would widen the band. They go last.
    is_hub = np.diff(matrix.indptr) > 10 * np.sqrt(totals.size)
    order, hubs = np.flatnonzero(~is_hub), np.flatnonzero(is_hub)
    if order.size:
        order = order[reverse_cuthill_mckee(matrix[order][:, order], symmetric_mode=True)]
    order = np.append(order, hubs)
    matrix = matrix[order][:, order]
    widths = np.arange(order.size) - np.minimum.reduceat(matrix.indices, matrix.indptr[:-1])
    band = widths[: order.size - hubs.size]
    work = (band + float(hubs.size)) @ (band + hubs.size) + hubs.size**3 / 3
    if widths.sum() > cells or work > _WORK_A_CELL * cells:
        return None
    factor, back = splu(matrix.tocsc(), "NATURAL", diag_pivot_thresh=0), np.argsort(order)
    return lambda sums: factor.solve(sums[order])[back]
