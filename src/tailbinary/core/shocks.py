"""Shocks to the log-odds that all units share, measured from each period's surprises."""

from dataclasses import dataclass

import numpy as np

from tailbinary.core.arrays import Floats, Integers, sums_by

SIZE_HALF_LIFE = 4.0  # periods, over which a past shock loses half its say in the next one's size
LEVEL_HALF_LIFE = 0.5  # the same, for the level at which the log-odds now stand
_TYPICAL_SHOCK = 0.2  # in log-odds. It only sets how little a period with few rows counts


@dataclass(frozen=True)
class Shock:
    """The variance of a shift in every row's log-odds, and its degrees of freedom."""

    variance: float
    degrees: float


@dataclass(frozen=True)
class Level:
    """How far the log-odds stood from the model's in each period, and how much of that lasts."""

    periods: Integers
    shifts: Floats
    persistence: float  # from one period to the next, between 0 and 1

    def known_at(self, origin: Integers, horizon: int) -> Floats:
        """What is left, `horizon` periods on, of the shift at the end of each of these periods."""
        latest = np.searchsorted(self.periods, origin, side="right") - 1
        age = np.maximum(origin - self.periods[latest], 0)
        return np.where(latest < 0, 0.0, self.shifts[latest] * self.persistence ** (horizon + age))


@dataclass(frozen=True)
class Surprises:
    """Each period's sums of y - p and of p (1 - p), in order.

    To first order, their ratio is the shift in log-odds that would have made its share right.
    """

    periods: Integers
    excess: Floats
    information: Floats

    @classmethod
    def of(cls, period: Integers, excess: Floats, information: Floats) -> "Surprises":
        """From each row's two terms."""
        periods, code = np.unique(period, return_inverse=True)
        return cls(periods, sums_by(code, excess), sums_by(code, information))

    def shock(self, overlap: int = 1) -> Shock:
        """The mean square of the recent shifts, less what chance explains.

        Forecasts `overlap` periods ahead share their shocks, and so tell that much less of them.
        """
        information = np.maximum(self.information, 1e-12)
        precision = (information / (information + _TYPICAL_SHOCK**-2)) ** 2
        squares = (self.excess / information) ** 2 - 1 / information
        return recent_shock(self.periods, squares, precision, overlap)

    def level(self) -> Level:
        """The recent shift. Its persistence is how well it has foretold the next period's."""
        decay = np.exp2(-np.diff(self.periods, prepend=self.periods[0]) / LEVEL_HALF_LIFE)
        shifts, excess, information = np.empty(decay.size), 0.0, 0.0
        for j, factor in enumerate(decay):
            excess = factor * excess + self.excess[j]
            information = factor * information + self.information[j]
            shifts[j] = excess / (information + 1)  # the 1 tames a period with a row or two
        before = shifts[:-1]
        slope = before @ self.excess[1:] / (before**2 @ self.information[1:] + 1)
        return Level(self.periods, shifts, float(np.clip(slope, 0, 1)))


def recent_shock(
    periods: Integers, squares: Floats, precision: Floats | float = 1.0, overlap: int = 1
) -> Shock:
    """From an estimate of the squared shock in each period."""
    weights = precision * np.exp2((periods - periods[-1]) / SIZE_HALF_LIFE)
    weights = weights / weights.sum()
    return Shock(max(float(weights @ squares), 0.0), max(1 / (weights @ weights) / overlap, 2.0))
