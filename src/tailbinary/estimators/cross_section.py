"""Section 2: a Pareto tail for each outcome, joined by Bayes' rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import expit

from tailbinary.core import logit, newton, pareto
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.data.design import Design, Names, slope_names, with_ones
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Cutoff, Side, Tail
from tailbinary.errors import ArgumentError, NoSwitchersError, SeparationError, TooFewRowsError
from tailbinary.estimators.arrays import influence_covariance
from tailbinary.estimators.pooled import tail_average
from tailbinary.estimators.tail_index import warn_if_top_coded
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.estimates import Estimates
from tailbinary.results.tail import SIGN_NOTE, TailResult


@dataclass(frozen=True)
class _Part:
    """One block of parameters: theta(0), theta(1), or the Logit of the tail shares."""

    params: Floats
    covariance: Floats
    influence: Floats
    loglik: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossSectionResult(TailResult):
    """`params` are theta(0) - theta(1), the slopes of the log-odds in log X."""

    cutoffs: tuple[float, float]  # for Y = 0 and Y = 1; `cutoff` is the less extreme
    _blocks: Floats  # theta(0), theta(1) and the shares' coefficients, one to a row
    _joint_covariance: Floats
    _influence: Floats

    @property
    def tail_indices(self) -> Estimates:
        """theta(0) and theta(1), where X given Y = y has the tail index z'theta(y)."""
        terms = ["", *(f":{name}" for name in self._design.modifiers)]
        names = tuple(f"alpha({y}){term}" for y in (0, 1) for term in terms)
        n = len(names)
        return Estimates(names, self._blocks[:2].ravel(), self._joint_covariance[:n, :n])

    def average_partial_effect(self) -> Estimates:
        """The mean derivative of P(Y = 1) in X over the rows beyond both cutoffs."""
        values = self._rows.values
        among = (np.abs(values[0]) >= np.abs(self.cutoffs).max()) & self._has_indices(values)
        model = self._linearised(values[:, among])
        return tail_average(model, self._influence, among, self._rows.clusters())

    def _has_indices(self, values: Floats) -> Booleans:
        return (self._blocks[:2] @ with_ones(values)).min(axis=0) > 0

    def _obstacles(self, data: pd.DataFrame) -> dict[str, Booleans]:
        return {"tail index not positive": ~self._has_indices(self._design.values(data))}

    def _linearised(self, values: Floats) -> Linearised:
        """Equations (7) and (8), with the ratio of tail shares from a Logit on Z."""
        z, x, size = with_ones(values), values[0], np.abs(values[0])
        (alpha0, alpha1, shares), (cutoff0, cutoff1) = self._blocks @ z, np.abs(self.cutoffs)
        level = pareto.log_density(alpha1, cutoff1, size) - pareto.log_density(
            alpha0, cutoff0, size
        )
        by_alpha0 = np.log(size / cutoff0) - 1 / alpha0
        by_alpha1 = 1 / alpha1 - np.log(size / cutoff1)
        return Linearised(
            shares + level,
            (alpha0 - alpha1) / x,
            np.vstack([z * by_alpha0, z * by_alpha1, z]),
            np.vstack([z / x, -z / x, 0 * z]),
        )

    def _curve(self, data: pd.DataFrame, usable: Booleans, values: Floats) -> Curve:
        return self._linearised(values).curve(self._joint_covariance)

    def _derived(self) -> pd.DataFrame:
        return pd.concat([self.tail_indices.to_frame(), super()._derived()])


def tail_cross_section(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    covariates: Names = (),
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    method: pareto.IndexMethod = "hill",
    cluster: str | None = None,
) -> CrossSectionResult:
    """Section 2: the tail index of X given each outcome, and P(Y = 1) from the two.

    A `quantile`, or `cutoff="auto"`, is taken within each outcome; a `cutoff` value serves both.
    With covariates, "hill" is the tail index regression of equation (12), and the tail shares
    follow a Logit on the covariates. "rank_half" takes none.
    """
    design = Design.of(data, outcome, extreme, covariates, cluster=cluster)
    if design.covariates and method == "rank_half":
        raise ArgumentError("method 'rank_half' takes no covariates: use 'hill'")
    rows = design.rows()
    if not np.ptp(rows.y):
        raise NoSwitchersError(f"{outcome!r} is {rows.y[0]:g} in every row: both values are needed")
    x = rows.values[0]
    zeros, ones = x[rows.y == 0], x[rows.y == 1]
    if zeros.max() < ones.min() or ones.max() < zeros.min():
        raise SeparationError(
            f"{extreme!r} predicts the outcome perfectly, so one outcome has no tail: check that "
            "Y is not defined from X"
        )
    tails = [Tail.of(own, cutoff, quantile, tail) for own in (zeros, ones)]
    beyond = np.where(rows.y == 1, tails[1].holds(x), tails[0].holds(x))
    rows = rows.keep(beyond, "X is outside its outcome's tail")

    terms, z = ("Intercept", *design.modifiers), with_ones(rows.values)
    parts = [_fit_index(rows, y, abs(tails[y].cutoff), method, terms) for y in (0, 1)]
    parts.append(_fit_shares(rows.y, z, terms))
    influence = np.vstack([part.influence for part in parts])
    joint = block_diag(*(part.covariance for part in parts))
    if cluster is not None:
        joint = influence_covariance(influence, rows.clusters())
    difference = np.kron([1, -1, 0], np.eye(len(z)))
    return CrossSectionResult(
        slope_names(design, rows),
        parts[0].params - parts[1].params,
        difference @ joint @ difference.T,
        title="Cross-sectional tail estimator (Section 2)",
        loglik=sum(part.loglik for part in parts),
        sample=rows.sample,
        details=(
            ("Outcome", str(outcome)),
            *((f"Tail where Y = {y}", tails[y].describe(extreme)) for y in (0, 1)),
            ("Tail index", method),
            rows.errors(),
        ),
        notes=(SIGN_NOTE, *warn_if_top_coded(np.abs(rows.values[0]))),
        cutoffs=(tails[0].cutoff, tails[1].cutoff),
        _design=design,
        _rows=rows,
        _tail=min(tails, key=lambda region: abs(region.cutoff)),
        _blocks=np.array([part.params for part in parts]),
        _joint_covariance=joint,
        _influence=influence,
    )


def _fit_index(
    rows: Rows, y: int, cutoff: float, method: pareto.IndexMethod, terms: tuple[str, ...]
) -> _Part:
    own = rows.y == y
    if own.sum() < pareto.MIN_TAIL_ROWS:
        raise TooFewRowsError(
            f"{own.sum()} rows with Y = {y} are in the tail, and {pareto.MIN_TAIL_ROWS} are "
            "needed: use a less extreme cutoff"
        )
    size, z = np.abs(rows.values[0, own]), with_ones(rows.values[:, own])
    alpha, std_error = pareto.index(size, cutoff, method)
    excess, influence = np.log(size / cutoff), np.zeros((len(z), own.size))
    if method == "rank_half":
        params, covariance = np.array([alpha]), np.array([[std_error**2]])
        # As an L-statistic of the standard exponentials E, its influence is E - E^2/2.
        influence[:, own] = alpha * (alpha * excess - (alpha * excess) ** 2 / 2) / size.size
    else:
        point = pareto.index_regression(excess, z, terms)
        params, covariance = point.params, newton.invert(point.information)
        influence[:, own] = covariance @ (z * (1 / (params @ z) - excess))
    loglik = (pareto.log_density(params @ z, cutoff, size) - np.log(size)).sum()
    return _Part(params, covariance, influence, float(loglik))


def _fit_shares(y: Floats, z: Floats, terms: tuple[str, ...]) -> _Part:
    """The odds of Y = 1 among tail rows are the ratio of the two tail shares, given Z."""
    point = logit.fit(y, z, terms)
    covariance = newton.invert(point.information)
    influence = covariance @ (z * (y - expit(point.params @ z)))
    return _Part(point.params, covariance, influence, point.loglik)
