import numpy as np
import pytest

from liuwang.as_in_r import glm

X = np.r_[1:21, 30 * 2.0 ** np.arange(25)]


@pytest.mark.parametrize(
    ("y", "intercept", "slope", "converged"),
    [
        (X > 20, -5.099581907465, 0.138423640645, False),
        ((X > 20) | (X == 15), -4.041157278930, 0.126081031354, False),
        ((X > 9) & (X != 60), -0.4111490952735, 0.0458285205286, False),
        ((X > 2) & (X.max() != X), 3.15147131508, -9.10135395777e-09, True),
    ],
)
def test_it_stops_where_r_does(y, intercept, slope, converged):
    """The figures are from `glm(y ~ x, family = binomial)` in R 4.2.2."""
    assert glm.fit(y.astype(float), X) == pytest.approx((intercept, slope, converged), rel=1e-9)
