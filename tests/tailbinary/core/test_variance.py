"""Two-way clustering says when it gives up its own formula."""

import numpy as np
from numpy.testing import assert_allclose

from tailbinary.core.variance import Sampling

GRID = Sampling((np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])))


def test_a_positive_two_way_variance_stands():
    covariance, fell_back = GRID.covariance(np.array([[1.0, 1, -1, -1]]))
    assert_allclose(covariance, 2 * 8 + 0 - 4 * 4 / 3)
    assert not fell_back


def test_a_negative_one_gives_way_to_the_one_way_sum_and_says_so():
    covariance, fell_back = GRID.covariance(np.array([[3.0, -2, -3, 2]]))
    assert_allclose(covariance, 2 * 2 + 0)
    assert fell_back
