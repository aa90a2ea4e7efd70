import numpy as np
import pandas as pd
import pytest

from liuwang.demo.transport import by_readstat, transport_file


@pytest.mark.parametrize("n_rows", [1, 7, 500])
def test_the_bytes_are_those_that_readstat_writes(n_rows):
    rng = np.random.default_rng(n_rows)
    table = pd.DataFrame(
        {
            "WHOLE": rng.integers(-(10**9), 10**9, n_rows),
            "NAME": ["BANK " + "X" * length for length in rng.integers(1, 20, n_rows)],
            "EDGES": rng.choice([0, 1, -1, 15, 16, 256, 1 / 16, np.nan], n_rows),
            "ANY": rng.normal(size=n_rows) * 10.0 ** rng.integers(-9, 9, n_rows),
        }
    )
    assert transport_file(table, "CALL") == by_readstat(table, "CALL")
