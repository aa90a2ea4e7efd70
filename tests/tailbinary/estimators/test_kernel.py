import pytest
from numpy.testing import assert_allclose

import tailbinary as tb

pytestmark = pytest.mark.filterwarnings("error::tailbinary.errors.InferenceWarning")
PANEL = {"unit": "id", "time": "t", "cutoff": 1.0}


def test_a_kernel_fit_with_frequency_weights_is_that_of_the_repeated_units(panel):
    data = panel.assign(copies=1 + panel.id % 3)
    repeated = data.loc[data.index.repeat(data.copies)]
    repeated = repeated.assign(id=3 * repeated.id + repeated.groupby(level=0).cumcount())
    options = PANEL | {"covariates": "w"}
    weighted = tb.tail_kernel(data, "y", "x", weights="copies", **options)
    assert_allclose(weighted.params, tb.tail_kernel(repeated, "y", "x", **options).params)
