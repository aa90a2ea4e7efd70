"""From a row's values to its regressors. Its values are X, the covariates Z, then the controls."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailbinary.core.arrays import Floats

_ABSORBED = 1e-9  # of a variable's own spread: less than this left over is rounding error


@dataclass(frozen=True)
class Regressors:
    """f(X) and each covariate times f(X), where f is log |X| or X; then the terms without X."""

    names: tuple[str, ...]
    in_logs: bool
    n_slopes: int
    alone: tuple[int, ...]  # which of (1, *covariates, *controls) enter by themselves

    @classmethod
    def of(
        cls, labels: tuple[str, ...], n_slopes: int, alone: list[int], sign: float | None
    ) -> "Regressors":
        """`labels` name the values, and `sign` is that of the tail, or None for X in levels."""
        term = labels[0] if sign is None else f"log({'' if sign > 0 else '-'}{labels[0]})"
        others = ("Intercept", *labels[1:])
        slopes = (term, *(f"{name}:{term}" for name in labels[1:n_slopes]))
        return cls((*slopes, *(others[j] for j in alone)), sign is not None, n_slopes, (*alone,))

    def z(self, values: Floats) -> Floats:
        """The paper's Z: a constant in place of X, then the covariates."""
        return with_ones(values[: self.n_slopes])

    def matrix(self, values: Floats) -> Floats:
        x = np.log(np.abs(values[0])) if self.in_logs else values[0]
        return np.vstack([self.z(values) * x, with_ones(values)[list(self.alone)]])

    def gradient(self, values: Floats) -> Floats:
        """The derivative of `matrix` in X."""
        z, x = self.z(values), values[0]
        return np.vstack([z / x if self.in_logs else z, np.zeros((len(self.alone), x.size))])


def with_ones(values: Floats) -> Floats:
    return np.vstack([np.ones(values.shape[1]), values[1:]])


def independent(
    values: Floats, n_slopes: int, less_effects: Callable[[Floats], Floats]
) -> list[int]:
    """Which of the values after X add something to the effects, given what those leave of them.

    A control must also add to the values before it. Covariates that repeat each other are kept, so
    that the solver names them.
    """
    centred = values[1:] - values[1:].mean(axis=1, keepdims=True)
    floors = _ABSORBED * np.linalg.norm(centred, axis=1) + 1e-13 * np.linalg.norm(
        values[1:], axis=1
    )
    kept, basis = [], np.empty((0, values.shape[1]))
    for j, (left, floor) in enumerate(zip(less_effects(centred), floors, strict=True), start=1):
        new = left - basis @ left @ basis
        new -= basis @ new @ basis  # a second pass removes what rounding left of the first
        if (size := np.linalg.norm(new)) > floor:
            basis = np.vstack([basis, new / size])
        if size > floor or (j < n_slopes and np.linalg.norm(left) > floor):
            kept.append(j)
    return kept
