"""How far Y rests on two readings of the filings: the item mapping, and restarted quarters."""

from typing import Any

import numpy as np

from liuwang.panel.sample import Sample
from liuwang.sources import items


def count(sample: Sample, mapping: str, level_c: float) -> list[dict[str, Any]]:
    """A row for the study's `mapping`, and for each other one on the same bank-quarters.

    A mapping has no share if it gives no rate at all in a quarter for which the study's does.
    """
    rate, filings = f"{sample.window.loan}_rate", sample.filings
    others = {other: items.under(other, rate) for other in items.other_mappings(filings)}
    rows = filings[["t", "restarted", rate, *others.values()]].take(sample.history.index)

    def has_rates(column: str) -> np.ndarray:
        return np.bincount(rows.t, rows[column].notna()) > 0

    counted = []
    for name, column in ({mapping: rate} | others).items():
        known, is_whole = rows[column].dropna(), (has_rates(column) >= has_rates(rate)).all()
        counted.append(
            vars(sample.window)
            | {
                "level_c": float(level_c),
                "mapping": name,
                "is_study_mapping": name == mapping,
                "percent_y1": 100 * (known > level_c).mean() if is_whole else np.nan,
                "n_rows": len(known),
                "n_rows_restarted": rows.restarted.sum(),
            }
        )
    return counted
