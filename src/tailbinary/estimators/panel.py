"""Long panels, where each unit's effect is estimated (Section 4.1)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailbinary.core import partial_effects
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.core.fixed_effects import BiasCorrection, Fit
from tailbinary.data import inputs
from tailbinary.data.design import Design, Names, Regressors
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Cutoff, Side, Tail
from tailbinary.errors import ArgumentError
from tailbinary.estimators.arrays import PartialEffects, fit_fixed_effects, require_count
from tailbinary.estimators.pooled import APE, IndexResult
from tailbinary.results.curves import Curve
from tailbinary.results.tail import SIGN_NOTE, describe

_SHORT = 8  # rows a unit, below which the corrections leave a visible bias


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelResult(IndexResult):
    _fit: Fit

    @property
    def unit_effects(self) -> pd.Series:
        """The paper's A-tilde, for the units that switch, solved at `params`."""
        return pd.Series(self._fit.point.effects, self._rows.labels(), name="unit_effect")

    def average_partial_effect(self) -> PartialEffects:
        """The mean derivative of P(Y = 1) in X over the switchers' rows, given those rows' X."""
        gradient = self._regressors.gradient(self._rows.values)
        effects = {APE: partial_effects.continuous(self._fit, gradient)}
        return PartialEffects.of(self._fit, effects, self._rows.clusters())

    def _obstacles(self, data: pd.DataFrame) -> dict[str, Booleans]:
        units = inputs.column(data, self._design.unit)
        return {
            "unit not in the fit": ~units.isin(self._rows.unit_labels).to_numpy(),
            "unit never switches": ~units.isin(self._rows.labels()).to_numpy(),
        }

    def _curve(self, data: pd.DataFrame, usable: Booleans, values: Floats) -> Curve:
        units = np.asarray(inputs.column(data, self._design.unit))[usable]
        unit, point = self._rows.labels().get_indexer(units), self._fit.point
        model = self._linearised(values)
        # A unit's effect moves against the slopes, by the weighted mean of its regressors.
        model = replace(
            model,
            level=model.level + point.effects[unit],
            level_gradient=model.level_gradient - point.means[:, unit],
        )
        return model.curve(self._covariance, 1 / point.weight_totals[unit])


def tail_panel(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str,
    time: str | None = None,
    covariates: Names = (),
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    bias_correction: BiasCorrection = "analytical",
    lags: int = 0,
    cluster: str | None = None,
) -> PanelResult:
    """Section 4.1: the fixed-effects Logit on log X and Z log X in the tail.

    `cutoff` is a value or "auto"; else the tail starts at `quantile` of X, by default 0.9 on the
    right and 0.1 on the left. `bias_correction` is "analytical", "jackknife" or None. `lags` adds
    the outcomes of that many earlier calendar periods, in the tail or not, as covariates. A
    covariate that varies within units also enters by itself.
    """
    inputs.require_named(unit=unit)
    require_count(lags, "lags")
    if time is None and (lags or bias_correction == "jackknife"):
        raise ArgumentError(
            "lags and the jackknife need the order of the periods: name a time column"
        )
    design = Design.of(
        data, outcome, extreme, covariates, unit=unit, time=time, cluster=cluster, lags=lags
    )
    rows, region = design.tail_rows(cutoff, quantile, tail)
    return fit_panel(design, rows, region, bias_correction, in_logs=True)


def fit_panel(
    design: Design, rows: Rows, tail: Tail | None, bias_correction: BiasCorrection, *, in_logs: bool
) -> PanelResult:
    rows = rows.switchers()
    regressors = Regressors.of(design, rows, in_logs=in_logs, unit_effects=True)
    # The correction looks one period past the longest lag, for the persistence that it causes.
    memory = design.lags + 1 if design.lags else 0
    x = regressors.matrix(rows.values)
    fit = fit_fixed_effects(rows, x, regressors.names, bias_correction, memory)
    notes = [SIGN_NOTE] if in_logs else []
    if (length := rows.y.size / rows.sample.n_units) < _SHORT:
        notes.append(
            f"Units have {length:.1f} rows each in the fit, so their effects are noisy and bias "
            "may remain. The conditional estimator has no such bias."
        )
    return PanelResult(
        regressors.names,
        fit.point.params,
        fit.covariance(rows.clusters()),
        title="Large-T tail estimator (Section 4.1)"
        if in_logs
        else "Fixed-effects Logit on X in levels",
        loglik=fit.point.loglik,
        sample=rows.sample,
        details=(
            *describe(design, tail),
            ("Bias correction", bias_correction or "none"),
            rows.errors(),
        ),
        notes=tuple(notes),
        _design=design,
        _rows=rows,
        _tail=tail,
        _regressors=regressors,
        _fit=fit,
    )
