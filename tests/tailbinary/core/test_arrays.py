import numpy as np
import pytest

from tailbinary.core.arrays import largest


@pytest.mark.parametrize("count", [1, 50, 700, 3000])
@pytest.mark.parametrize("copies", [1, 40])
def test_the_largest_are_those_of_a_sort(count, copies):
    """Every seventh value is huge or missing, which misleads a sample at even steps."""
    values = np.random.default_rng(0).normal(size=4000 // copies).repeat(copies)
    values[::7] += 10
    values[::21] = np.nan
    expected = np.sort(values[~np.isnan(values)])[-count:]
    np.testing.assert_array_equal(values[largest(values, count)][-count:], expected)
