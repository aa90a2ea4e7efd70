"""Checks that errors are independent: across units, over time, and of the future of X."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core import independence
from tailbinary.core.arrays import (
    Floats,
    Integers,
    crossed,
    is_nested,
    largest,
    renumbered,
    starts_of,
)
from tailbinary.core.independence import Test
from tailbinary.core.residual_kernels import next_values
from tailbinary.core.residuals import Residuals
from tailbinary.design.matrix import Design
from tailbinary.design.variables import Variables
from tailbinary.parse import containers
from tailbinary.results.cautions.findings import LEFT_BIAS, LEVEL, Finding
from tailbinary.results.solved import Solved

_HARMLESS = 1.1  # a variance that is understated by this factor still covers 94%
_FEW_CELLS = 20  # with fewer values of X, errors that they share are only a lack of fit
_PROBED = 500  # of the largest values, among which ties show that rows share X
_MANY_CLUSTERS = 100  # from which the jackknife is no better than the sandwich
_MOST_COLUMNS = 30  # that are tried as clusters
_SUSPECT = 0.25  # a p-value under which dependence across units is allowed for, and looked into
_MOSTLY_ALLOWANCE = 0.85  # of a standard error; past this, the bias outgrows what allows for it
_SCORES = "dependence across units"
_LAGS = "correction_lags=4"


def of_errors(design: Design, solved: Solved, fit: Residuals, data: Any) -> Iterator[Finding]:
    """Dependence across units would pass for the other kinds, so those are tested given it."""
    rows = design.rows
    has_time = rows.coding.calendar is not None
    panel = _Panel(rows, fit, renumbered(rows.period) if has_time else np.zeros(rows.size, int))
    absorbed = any(is_nested(codes, panel.period) for codes in rows.groups.values())
    shocks = [*panel.common_shocks()] if has_time and not absorbed else []
    has_shocks = any(one.warning for one in shocks)
    net = replace(panel, fit=fit.net_of(panel.period)) if has_shocks else panel
    across, group = net.across_units(data, is_suspect=has_shocks)
    if has_shocks and group is not None:  # a region's shocks would pass for everyone's
        shocks = [*panel.common_shocks(group)]
    yield from shocks
    if has_time and rows.spec.unit_effects:
        clusters = [*rows.clusters.values(), rows.unit]
        if group is not None:
            clusters.append(group)
        elif has_shocks or any(one.p_value < _SUSPECT for one in across if one.p_value is not None):
            clusters += [panel.period] * bool(panel.period.max() >= _FEW_CELLS)
        yield from _feedback(design, net.fit, clusters)
        yield from across
        yield from _serial(rows, solved, net.fit, clusters)
    else:
        yield from across
        if has_time and panel.period.max() == rows.size - 1:
            yield from _serial(rows, solved, fit, [*rows.clusters.values()])


def serial_bias(rows: Variables, params: Floats, fit: Residuals) -> Floats:
    """Noise in a unit's effect inflates the slopes by about one part in its number of rows.

    Serial dependence adds to that noise what no correction for independent errors removes.
    """
    excess = max(independence.long_run_factor(fit, rows.unit) - 1, 0)
    return params * excess * rows.sample.n_units / rows.size


@dataclass(frozen=True)
class _Panel:
    rows: Variables
    fit: Residuals
    period: Integers

    def common_shocks(self, group: Integers | None = None) -> Iterator[Finding]:
        """Clustering by time mends their variance, but not their bias."""
        has_effects = bool(self.fit.sets)
        test = independence.within_cells(
            self.fit,
            self.period,
            loading=None if has_effects else np.ones(self.rows.size),
            cluster=self._coarsest(self.period) if group is None else group,
            sets=self._shared_sets,
            spells=max(self.period.max() + 1, 2) if self.rows.spec.unit_effects else np.inf,
        )
        if test is None:
            return
        name, cure = self.rows.spec.time, "set time_effects=True"
        if _matters(test) and is_nested(self.period, pd.factorize(self.rows.x)[0]):
            cure = (
                f"cluster by {name!r}, in tail_logit or tail_panel. Period effects would absorb "
                "this X, which all units share"
            ) * (not self._is_covered(self.period))
        warning = (
            f"Outcomes move together within each {name!r}, beyond what the model explains. Such "
            "common shocks make the intervals too narrow, and bias the slope if X moves with them: "
            f"{cure}."
        )
        yield Finding("common shocks", warning * (_matters(test) and bool(cure)), **vars(test))

    def across_units(self, data: Any, is_suspect: bool) -> tuple[list[Finding], Integers | None]:
        """The findings, and each row's group in the column to cluster by, if there is one.

        The tests are among rows with the same X, and in the scores of a period, which need no ties.
        If those only raise a doubt, the scores of each of a panel's groups settle it.
        """
        cells, found = dict(self._cells()), {}
        for name, (cell, loading) in cells.items():
            if not self._is_covered(cell) and (test := self._test(cell, loading)):
                found[name] = test
        is_suspect |= any(test.p_value < _SUSPECT for test in found.values())
        groupings = _Groupings(self.rows, data)
        may_search = _SCORES in found and self.rows.spec.unit is not None and not self._is_grouped
        if may_search and is_suspect and not any(map(_matters, found.values())):
            for column, ids in groupings.finest_first:
                name, own = (
                    f"dependence within {column}",
                    (crossed(self.period, ids), cells[_SCORES][1]),
                )
                if not self._is_covered(own[0]) and (test := self._test(*own)) and _matters(test):
                    cells[name], found[name] = own, test
                    break
        failed = next((name for name, test in found.items() if _matters(test)), None)
        warning, group = "", None
        if failed:
            advice, group = self._advice(groupings, partial(self._test, *cells[failed]))
            warning = (
                "Units that share their X share their errors too, as those of one region do. "
                f"The intervals are then too narrow: {advice}."
            )
        findings = [
            Finding(name, warning * (name == failed), **vars(found[name])) for name in found
        ]
        return findings, group

    def _cells(self) -> Iterator[tuple[str, tuple[Integers, Floats | None]]]:
        x = self.rows.x
        if not np.diff(x[largest(x, _PROBED)]).all():
            codes, values = pd.factorize(x)
            if values.size >= _FEW_CELLS and not is_nested(self.period, codes):
                yield "shared X and errors", (crossed(self.period, codes), None)
        if self.period.any():
            loading = self.fit.swept_x[0]
            if not self.fit.sets:
                loading = loading - np.average(loading, weights=self.fit.w)
            if loading @ loading > 1e-16 * (self.fit.x[0] @ self.fit.x[0]):
                yield _SCORES, (self.period, loading)

    def _test(
        self, cell: Integers, loading: Floats | None, cluster: Integers | None = None
    ) -> Test | None:
        rows, spells = self.rows, np.inf
        if loading is None and rows.spec.unit_effects:
            spells = max(rows.size / rows.sample.n_units, 2)
        cluster = self._coarsest(cell) if cluster is None else cluster
        return independence.within_cells(
            self.fit, cell, loading=loading, cluster=cluster, sets=self._shared_sets, spells=spells
        )

    def _advice(
        self, groupings: "_Groupings", given: Callable[[Integers], Test | None]
    ) -> tuple[str, Integers | None]:
        """The finest column within which errors are correlated, and across which they are not."""
        for name, ids in groupings.finest_first:
            if _matters(self._test(crossed(self.period, ids), None)) and not _matters(given(ids)):
                is_few = bool(ids.max() < _MANY_CLUSTERS)
                return f"cluster by {name!r}" + ", with vcov='jackknife'" * is_few, ids
        advice = "cluster by the group that they share, such as the region, with vcov='jackknife'"
        if self.period.max() >= _FEW_CELLS:
            advice += f", or else cluster by {self.rows.spec.time!r}"
        return advice, None

    @cached_property
    def _shared_sets(self) -> tuple[Integers, ...]:
        """Two rows of one period are never of one unit."""
        spec = self.rows.spec
        return self.fit.sets[spec.unit_effects and spec.time is not None :]

    @property
    def _is_grouped(self) -> bool:
        """Whether the fit already clusters by something coarser than the unit."""
        return not all(is_nested(ids, self.rows.unit) for ids in self.rows.clusters.values())

    def _is_covered(self, cell: Integers) -> bool:
        return any(is_nested(cell, ids) for ids in self.rows.clusters.values())

    def _coarsest(self, cell: Integers) -> Integers | None:
        """Of the fit's clusterings that do not hold whole cells."""
        others = [ids for ids in self.rows.clusters.values() if not is_nested(cell, ids)]
        return min(others, key=np.max, default=None)


@dataclass(frozen=True)
class _Groupings:
    """The columns of labels that gather the rows, and in a panel whole units, into groups."""

    rows: Variables
    data: Any

    @cached_property
    def finest_first(self) -> list[tuple[Any, Integers]]:
        return sorted(islice(self._all(), _MOST_COLUMNS), key=lambda pair: -pair[1].max())

    def _all(self) -> Iterator[tuple[Any, Integers]]:
        """A unit is taken to keep a label that its first and its last row have."""
        rows, spec = self.rows, self.rows.spec
        starts = np.arange(rows.size + 1) if spec.unit is None else starts_of(rows.unit)
        first, last = rows.position[starts[:-1]], rows.position[starts[1:] - 1]
        for name, column in containers.frame(self.data).items():
            if name in (spec.outcome, spec.extreme, spec.unit, spec.time):
                continue
            ends = column.iloc[first if spec.unit is None else np.append(first, last)]
            if pd.api.types.is_float_dtype(ends) and (ends % 1 > 0).any():
                continue
            try:
                ids, labels = pd.factorize(ends, use_na_sentinel=False)
            except TypeError:  # such as lists, which label nothing
                continue
            stays = (ids[: first.size] == ids[-first.size :]).all()
            if stays and 2 < len(labels) <= first.size / 2:
                yield name, ids[: first.size].repeat(np.diff(starts))


def _feedback(design: Design, fit: Residuals, clusters: list[Integers]) -> Iterator[Finding]:
    spec, rows, source = design.spec, design.rows, design.source
    scale = abs(design.tail.cutoff) if design.tail else float(np.abs(rows.x).mean())
    every = source.unit, source.period, source.x, source.located
    lead = next_values(rows.position, *every, scale=scale)
    if test := independence.feedback(fit, lead, clusters):
        where = "tail_panel" if spec.form == "log" else "fe_logit"
        warning = (
            f"The outcome foretells later values of {spec.x_name!r}. Unit effects need X to be "
            "strictly exogenous, and such feedback biases the slope, even in a conditional Logit: "
            f"use {where} with {_LAGS}."
        )
        is_left = test.p_value < LEVEL and not spec.correction_lags
        yield Finding("feedback", warning * is_left, **vars(test))


def _serial(
    rows: Variables, solved: Solved, fit: Residuals, clusters: list[Integers]
) -> Iterator[Finding]:
    """A model with lagged outcomes has fitted this correlation, and so cannot be tested for it."""
    spec = rows.spec
    if spec.lags:
        return
    if not (test := independence.serial(fit, rows.unit, rows.period, spec.unit_effects, clusters)):
        return
    warning = _serial_warning(rows, solved, fit) if test.p_value < LEVEL else ""
    yield Finding("serial dependence", warning, **vars(test))


def _serial_warning(rows: Variables, solved: Solved, fit: Residuals) -> str:
    """Empty if the fit has every cure that it needs."""
    spec, cause = rows.spec, "Errors are correlated from one period to the next"
    if not spec.unit_effects:
        cure = "cluster by spans of many periods, such as years"
        return "" if rows.clusters else f"{cause}, which the intervals omit: {cure}."
    other = "If the outcome depends on its own past, use lags=1 in tail_panel."
    bias = abs(serial_bias(rows, solved.estimates._values, fit)[0]) / solved.estimates._errors[0]
    if spec.correction_lags and bias > _MOSTLY_ALLOWANCE:
        return f"{cause}, for so long that the slope's bias may exceed its interval. {other}"
    cures = []
    is_clustered = not all(map(rows.varies_within_units, rows.clusters.values()))
    if not is_clustered and (rows.sample.n_units >= _FEW_CELLS or not rows.clusters):
        cures.append(f"cluster by {spec.unit!r}")
    if bias > LEFT_BIAS and not spec.correction_lags:
        cures.append(f"allow for the slope's bias with {_LAGS} in tail_panel")
    return f"{cause}, which the intervals omit: {', and '.join(cures)}. {other}" if cures else ""


def _matters(test: Test | None) -> bool:
    return test is not None and test.p_value < LEVEL and test.estimate > _HARMLESS
