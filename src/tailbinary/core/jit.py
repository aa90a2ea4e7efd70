"""How kernels are compiled."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba

# Numba's cache sees edits to a kernel's own file only, and kernels take code from these.
_FILES = ("jit.py", "vecmath.py", "effects/unit_rows.py")
_SHARED = b"".join((Path(__file__).parent / name).read_bytes() for name in _FILES)
_VERSION = hashlib.sha256(_SHARED).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile once and cache on disk. Sums may be reordered, which lets them vectorise."""
    function.__qualname__ += f"_{_VERSION}"
    compiler = partial(numba.njit, error_model="numpy", fastmath={"contract", "reassoc", "nsz"})
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return compiler()(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A scalar function for the inner loop of a kernel; its order of operations is kept."""
    return numba.njit(forceinline=True, error_model="numpy", fastmath={"contract"})(function)
