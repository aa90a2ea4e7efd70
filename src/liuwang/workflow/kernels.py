"""Fill Numba's cache once, so that jobs which start together do not each compile."""

from typing import Any

import numpy as np
import pandas as pd

import tailbinary as tb


def compile_all() -> None:
    rng = np.random.default_rng(0)
    t, unit = np.indices((20, 50)).reshape(2, -1)
    data = pd.DataFrame(
        {"t": t, "unit": unit, "x": rng.pareto(2, t.size), "y": rng.random(t.size) < 0.5}
    )
    panel: dict[str, Any] = {"unit": "unit", "time": "t", "quantile": 0.5}
    for estimator in (tb.tail_panel, tb.tail_conditional, tb.tail_dynamic):
        estimator(data, "y", "x", **panel)
    tb.tail_panel(data, "y", "x", time_effects=True, **panel)
