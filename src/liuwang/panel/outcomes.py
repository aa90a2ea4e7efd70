"""How far Y rests on two readings of the filings: the item mapping, and restarted quarters."""

from typing import Any

import numpy as np

from liuwang.panel.sample import Panel, Sample
from liuwang.sources import items


def count(panel: Panel, sample: Sample, mapping: str, level_c: float) -> list[dict[str, Any]]:
    """A row for the study's `mapping`, and for each other one on the same bank-quarters.

    A mapping has no share if it gives no rate at all in a quarter for which the study's does.
    """
    rate = f"{sample.window.loan}_rate"
    others = {other: items.under(other, rate) for other in items.other_mappings(panel.banks)}
    rows = panel.banks.loc[sample.history.index, ["t", "restarted", rate, *others.values()]]
    quarters = set(rows.t[rows[rate].notna()].unique())
    counted = []
    for name, column in ({mapping: rate} | others).items():
        known = rows[["t", column]].dropna()
        is_whole = quarters <= set(known.t.unique())
        counted.append(
            vars(sample.window)
            | {
                "level_c": float(level_c),
                "mapping": name,
                "is_study_mapping": name == mapping,
                "percent_y1": 100 * (known[column] > level_c).mean() if is_whole else np.nan,
                "n_rows": len(known),
                "n_rows_restarted": rows.restarted.sum(),
            }
        )
    return counted
