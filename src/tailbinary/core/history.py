"""What a unit's past says about its next outcome. A row's features use earlier periods only."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numba import uint64

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.core.diagnose import typical_sizes
from tailbinary.core.jit import kernel

# Half-lives in periods. The regression mixes them, and so learns how long memory is.
OUTCOME_HALF_LIVES = (1, 4, 16)
SIGNAL_HALF_LIVES = (1, 8)
COMMON_LEVEL = "common level"


@dataclass(frozen=True)
class Past:
    """Rows sorted by unit and period. NaN is a value that was not observed."""

    unit: Integers
    period: Integers
    y: Floats
    signals: Floats  # (m, rows), centred on zero
    delay: int = 0  # periods by which the observed rows were moved later, to hide the latest ones


@dataclass(frozen=True)
class Squash:
    """asinh about the median: linear for usual values, logarithmic for outliers."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, signals: Floats) -> "Squash":
        known = [row[~np.isnan(row)] for row in signals]
        centre = [np.median(row) for row in known]
        scale = [
            typical_sizes(row[None] - middle)[0] for row, middle in zip(known, centre, strict=True)
        ]
        return cls(np.reshape(centre, (-1, 1)), np.reshape(scale, (-1, 1)))

    def __call__(self, signals: Floats) -> Floats:
        values = signals - self.centre
        values /= self.scale
        return np.arcsinh(values, out=values)


def features(
    past: Past, wanted: Booleans, seasons: int, signal_names: Sequence[str]
) -> dict[str, Floats]:
    """By name, on the `wanted` rows. A unit without a past gets the common level."""
    return dict(_features(past, np.flatnonzero(wanted), seasons, signal_names))


def _features(
    past: Past, wanted: Integers, seasons: int, signal_names: Sequence[str]
) -> Iterator[tuple[str, Floats]]:
    ones, counts = _totals_by_period(past.period, past.y)
    periods, period = np.arange(ones.size), past.period[wanted]

    def shares(half_life: int, cycle: int) -> tuple[Floats, Floats, Floats]:
        """Everyone's share of ones; the unit's, with one row of that as a prior; its rows."""
        memory = half_life, cycle, past.delay % cycle
        everyone = (
            _discounted(0 * periods, periods, total, periods, *memory)[0]
            for total in (ones, counts)
        )
        common = ((next(everyone) + 0.5) / (next(everyone) + 1))[period]
        own, seen = _discounted(past.unit, past.period, past.y, wanted, *memory)
        return common, (own + common) / (seen + 1), seen

    for half_life in OUTCOME_HALF_LIVES:
        common, own, seen = shares(half_life, 1)
        yield f"past outcomes ({half_life})", _log_odds(own)
        if half_life == OUTCOME_HALF_LIVES[0]:
            yield COMMON_LEVEL, _log_odds(common)
    yield "short history", 1 / (1 + seen)
    if seasons > 1:
        common, own, _ = shares(4 * seasons, seasons)
        yield "past outcomes (same season)", _log_odds(own) - _log_odds(common)
        for season in range(1, seasons):
            yield f"season {season + 1}", (period % seasons == season).astype(float)
    for name, values in zip(signal_names, past.signals, strict=True):
        for half_life in SIGNAL_HALF_LIVES:
            total, seen = _discounted(past.unit, past.period, values, wanted, half_life, 1, 0)
            yield f"past {name} ({half_life})", total / (seen + 0.1)


def _log_odds(share: Floats) -> Floats:
    """NumPy's logarithm vectorises, and SciPy's `logit` does not."""
    return np.log(share / (1 - share))


@kernel
def _totals_by_period(period: Integers, y: Floats) -> tuple[Floats, Floats]:
    ones = np.zeros(period.max() + 1)
    counts = np.zeros_like(ones)
    for row in range(y.size):
        if not np.isnan(y[row]):
            ones[period[row]] += y[row]
            counts[period[row]] += 1
    return ones, counts


@kernel
def _discounted(
    unit: Integers,
    period: Integers,
    values: Floats,
    wanted: Integers,
    half_life: int,
    cycle: int,
    late: int,
) -> tuple[Floats, Floats]:
    """The discounted sum and count of a unit's values 1, 2, ... cycles before each wanted row.

    A value stands `late` periods after the season that it belongs to.
    """
    decay = 0.5 ** (cycle / half_life)
    sums, counts = np.empty(wanted.size), np.empty(wanted.size)
    # One season at a time, so that the running sums stay in registers.
    for season in range(cycle):
        total, count, last, row = 0.0, 0.0, 0, uint64(0)
        current = unit[0] if unit.size else 0
        for found in range(wanted.size):
            end = uint64(wanted[found])
            while row < end:
                when = period[row] - late
                if (cycle == 1 or when % cycle == season) and not np.isnan(values[row]):
                    gap = when - last
                    if unit[row] != current:
                        total, count, gap, current = 0.0, 0.0, cycle, unit[row]
                    factor = decay if gap == cycle else decay ** (gap / cycle)
                    total, count = total * factor + values[row], count * factor + 1.0
                    last = when
                row += uint64(1)
            if cycle == 1 or period[end] % cycle == season:
                gap, factor = period[end] - last, 0.0
                if unit[end] == current and count:
                    factor = 1.0 if gap == cycle else decay ** (gap / cycle - 1)
                sums[found], counts[found] = total * factor, count * factor
    return sums, counts
