"""Labelled estimates with their covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tailbinary.core.arrays import Floats
from tailbinary.errors import ArgumentError


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """Read-only: each property returns a copy. Inference is normal, or t where stated."""

    _names: tuple[str, ...]
    _values: Floats
    _covariance: Floats

    @property
    def params(self) -> pd.Series:
        return self._labelled(self._values, "estimate")

    @property
    def std_errors(self) -> pd.Series:
        return self._labelled(np.sqrt(self._covariance.diagonal()), "std_error")

    @property
    def cov(self) -> pd.DataFrame:
        return pd.DataFrame(self._covariance, list(self._names), list(self._names), copy=True)

    @property
    def p_values(self) -> pd.Series:
        """Two-sided, against zero."""
        size = (self.params / self.std_errors).abs().to_numpy()
        return self._labelled(2 * special.stdtr(self._degrees_of_freedom, -size), "p_value")

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `lower` and `upper`."""
        if not 0.5 <= level < 1:
            raise ArgumentError(f"level is {level}: give the confidence level, such as 0.95")
        margin = special.stdtrit(self._degrees_of_freedom, (1 + level) / 2) * self.std_errors
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    def to_frame(self) -> pd.DataFrame:
        """Each estimate with its standard error, p-value and 95% interval."""
        return pd.concat([self.params, self.std_errors, self.p_values, self.conf_int()], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        bounds = self.conf_int()
        return {
            "params": self.params.to_dict(),
            "std_errors": self.std_errors.to_dict(),
            "p_values": self.p_values.to_dict(),
            "conf_int": {name: bounds.loc[name].tolist() for name in self._names},
        }

    def __repr__(self) -> str:
        return repr(self.to_frame())

    @property
    def _degrees_of_freedom(self) -> float:
        return np.inf

    def _labelled(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, list(self._names), dtype=float, name=name, copy=True)


def single(name: str, value: float, variance: float) -> Estimates:
    return Estimates((name,), np.array([value]), np.array([[variance]]))
