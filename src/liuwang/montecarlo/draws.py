"""Random streams, and the absolute Student t that both experiments draw from."""

import math
import zlib

import numpy as np
from scipy import special

from tailbinary.core import vecmath
from tailbinary.core.arrays import Floats
from tailbinary.core.jit import kernel

_BLOCK = 16_384  # draws whose uniforms stay in cache


def stream(seed: int, design: str, repetition: int) -> np.random.Generator:
    """A stream that depends on nothing else, so no division of the work can change a result."""
    key = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(design.encode()), repetition))
    return np.random.Generator(np.random.SFC64(key))


def half_t(rng: np.random.Generator, degrees: Floats, columns: int) -> Floats:
    """|t| draws: a row of `columns` for each of `degrees` of freedom, which are at least 0.11."""
    draws = np.empty((degrees.size, columns))
    step = max(1, _BLOCK // columns)
    for start in range(0, degrees.size, step):
        block = draws[start : start + step]
        exponents = np.repeat(degrees[start : start + step], columns)
        _polar(rng.random(block.size), rng.random(block.size), exponents, block.reshape(-1))
    return draws


def quantile(degrees: float, share: Floats | float) -> Floats:
    return special.stdtrit(degrees, (1 + np.asarray(share)) / 2)


def threshold(alpha_x: float, alpha_eps: float) -> float:
    """The difference of the population medians: Y = 1 where X less the error reaches it."""
    return float(quantile(alpha_x, 0.5) - quantile(alpha_eps, 0.5))


def survival(degrees: float, value: Floats) -> Floats:
    """P(|t| > value), which keeps its digits far out."""
    return 2 * special.stdtr(degrees, -np.maximum(value, 0))


@kernel
def _polar(radial: Floats, angular: Floats, degrees: Floats, out: Floats) -> None:
    """Bailey (1994): sqrt(v (U^(-2/v) - 1)) times the sine of a uniform angle is t with v."""
    for i in range(out.size):
        square = degrees[i] * vecmath.expm1(-2.0 / degrees[i] * vecmath.log(1.0 - radial[i]))
        out[i] = math.sqrt(square) * vecmath.sin(math.pi / 2 * angular[i])
