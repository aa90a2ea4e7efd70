import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailbinary as tb


def test_a_local_fit_clusters_in_two_dimensions():
    """Where one dimension nests the other, the coarser one is all that counts."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.random(2000), "town": rng.integers(0, 200, 2000)})
    data = data.assign(y=rng.random(2000) < data.x, state=data.town // 5)
    one, two = (
        tb.local_logit(data, "y", "x", cluster=by).effects(pd.DataFrame({"x": [0.5]}))
        for by in ("state", ["state", "town"])
    )
    assert_allclose(two.probability_se, one.probability_se, equal_nan=False)


@pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")
def test_a_local_fit_on_a_handful_of_rows_is_not_ok():
    x = np.append(np.linspace(0, 1, 400), [5.0, 5.1, 5.2, 5.3])
    fit = tb.local_linear({"x": x, "y": np.arange(x.size) % 2}, "y", "x")
    assert fit.effects({"x": [0.5, 5.15]}).status.tolist() == ["ok", "few rows or clusters nearby"]
