"""Average partial effects of a Logit whose log-odds are linear in its regressors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats
from tailbinary.core.effects import Fitted, partial_effects
from tailbinary.core.effects.partial_effects import Move
from tailbinary.core.variance import Sampling
from tailbinary.design.matrix import Design
from tailbinary.design.variables import Variables
from tailbinary.results.estimates import Estimates, family


@dataclass(frozen=True, eq=False, repr=False)
class PartialEffects(Estimates):
    """Means over all rows, those of units that never switch too; bias-corrected if the fit is."""

    _plug_in: Floats

    @property
    def plug_in(self) -> pd.Series:
        """The means before their own bias is taken off."""
        return self._labelled(self._plug_in, "plug_in")


def moves(design: Design, rows: Variables) -> dict[str, Move]:
    """How the regressors move with X, and with each covariate and control that is in the fit."""
    found = {design.spec.x_name: Move(design.gradient(rows))} if design.n_slopes else {}
    names, values = (*design.covariates, *design.controls), np.vstack([rows.z, rows.controls])
    in_fit = {*design.covariates, *design.names}

    def regressors(level: dict[str, float]) -> Floats:
        own = values.copy()
        for j, name in enumerate(names):
            own[j] = level.get(name, own[j])
        z, controls = np.split(own, [len(rows.z)])
        return design.regressors(replace(rows, z=z, controls=controls))

    for name, own in zip(names, values, strict=True):
        if name in in_fit and np.isin(own, (0, 1)).all():
            rivals = names if design.terms else [name]  # arrays do not say which dummies are kin
            base = {other: 0.0 for other in rivals if family(other) == family(name)}
            start = regressors(base)
            found[name] = Move(regressors(base | {name: 1.0}) - start, start)
        elif name in in_fit:
            found[name] = Move(regressors({name: 1.0}) - regressors({name: 0.0}))
    return found


def pooled(
    moves: dict[str, Move],
    rows: Variables,
    params: Floats,
    log_odds: Floats,
    x: Floats,
    influence: Floats,
) -> Estimates:
    """Their error comes from the parameters, through each row's `influence`, and from the draw."""
    shares = rows.weigh(np.ones(rows.size)) / rows.total_weight
    effects = [move.effects(params, log_odds, x) for move in moves.values()]
    means = np.array([shares @ own.value for own in effects])
    totals = [
        own.by_params @ shares @ influence + shares * (own.value - mean)
        for own, mean in zip(effects, means, strict=True)
    ]
    return Estimates(tuple(moves), means, rows.sampling().covariance(np.array(totals)))


def with_effects(
    moves: dict[str, Move], used: Variables, over: Variables, fit: Fitted
) -> PartialEffects:
    """On arrays, the errors are given the rows' X and effects, as in R's bife.

    Those are too small where units have few rows, since whether a unit switches at all is then
    much of the noise. So the models of a tail take each unit's whole estimate as one draw.
    """
    effects = (move.effects(fit.params, fit.index, fit.rows.x) for move in moves.values())
    totals = [partial_effects.total(fit, own) for own in effects]
    plug_in, bias, influence = (
        np.array([getattr(total, part) for total in totals]) / over.total_weight
        for part in ("plug_in", "bias", "influence")
    )
    estimates = (plug_in - bias).sum(axis=1)
    covariance = used.sampling().covariance(influence)
    if over.spec.form and over.spec.unit_effects:
        drawn = -np.outer(estimates, over.weigh(np.ones(over.size))) / over.total_weight
        drawn[:, np.isin(over.position, used.position)] += influence + plug_in - bias
        wider = _by_unit(over, drawn)
        covariance = wider if wider[0, 0] > covariance[0, 0] else covariance
    return PartialEffects(tuple(moves), estimates, covariance, plug_in.sum(axis=1))


def _by_unit(rows: Variables, influence: Floats) -> Floats:
    """The covariance with a unit's rows dependent, whatever else they are clustered by."""
    sampling = rows.sampling()
    if not np.ptp(rows.unit):
        return 0 * influence @ influence.T
    if any(not rows.varies_within_units(ids) for ids in sampling.clusters):
        return sampling.covariance(influence)
    if not sampling.clusters and (copies := rows.unit_copies()) is not None:
        return Sampling((rows.unit,)).covariance(influence / np.sqrt(copies))
    return replace(sampling, clusters=(*sampling.clusters, rows.unit)).covariance(influence)
