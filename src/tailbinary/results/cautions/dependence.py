"""The order of the tests of dependence, in which one kind is kept from passing for another."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tailbinary.core.arrays import is_nested, renumbered
from tailbinary.core.residuals import Residuals
from tailbinary.design.matrix import Design
from tailbinary.results.cautions import over_time
from tailbinary.results.cautions.across_rows import FEW_CELLS, SCORES, SUSPECT, Panel
from tailbinary.results.cautions.findings import LEVEL, Finding
from tailbinary.results.solved import Solved


def of_errors(design: Design, solved: Solved, fit: Residuals, data: Any) -> Iterator[Finding]:
    rows = design.rows
    has_time = rows.coding.calendar is not None
    period = renumbered(rows.period) if has_time else np.zeros(rows.size, int)
    panel = Panel(rows, fit, period, data)
    absorbed = any(is_nested(codes, period) for codes in rows.groups.values())
    shocks = [*panel.common_shocks()] if has_time and not absorbed else []
    has_shocks = any(one.warning for one in shocks)
    net = replace(panel, fit=fit.net_of(period)) if has_shocks else panel
    across, group = net.across_units(is_suspect=has_shocks)
    if has_shocks and group is not None:  # a region's shocks would pass for everyone's
        shocks = [*panel.common_shocks(group)]
    yield from shocks
    clusters = [*rows.clusters.values()]
    if has_time and rows.spec.unit_effects:
        clusters += [rows.unit] if group is None else [rows.unit, group]
        is_shared = any(one.p_value is not None and one.p_value < SUSPECT for one in across)
        if (has_shocks or is_shared) and period.max() >= FEW_CELLS:
            clusters.append(period)
        yield from (feedback := [*over_time.feedback(design, net.fit, clusters)])
        # Feedback gives each period's scores a mean of their own, the more so in a short panel.
        is_fed_back = any(one.p_value is not None and one.p_value < LEVEL for one in feedback)
        is_explained = is_fed_back and period.max() < FEW_CELLS and group is None
        yield from (one for one in across if not (is_explained and one.name == SCORES))
        yield from over_time.serial(rows, solved, net.fit, clusters)
        return
    yield from across
    if rows.spec.unit is not None and not rows.spec.unit_effects:
        yield from net.within_units()
    if rows.spec.unit is None and not any(one.warning for one in across):
        yield from net.within_columns()
    if has_time and period.max() == rows.size - 1:
        yield from over_time.serial(rows, solved, fit, clusters)
