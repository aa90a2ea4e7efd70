"""Names for arrays, and runs of equal codes. Importing this loads neither Numba nor SciPy."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger]
Booleans = NDArray[np.bool_]


def starts_of(unit: Integers) -> Integers:
    """Where each run of equal codes begins, and where the last one ends."""
    return np.concatenate([[0], np.flatnonzero(unit[1:] != unit[:-1]) + 1, [unit.size]])
