"""A forecaster for every unit in the tail. It is ours, not the paper's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from tailbinary.core import history, logit, tuned
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.design.history import History
from tailbinary.design.matrix import Design
from tailbinary.design.reading import read
from tailbinary.design.spec import Names, Spec, TailKeywords
from tailbinary.design.variables import Variables
from tailbinary.errors import NotIdentifiedError, TooLargeError
from tailbinary.estimators import _solvers
from tailbinary.estimators._interface import estimator
from tailbinary.results import cautions
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.estimates import Estimates
from tailbinary.results.fit import Fact
from tailbinary.results.prediction import Obstacles
from tailbinary.results.solved import Solved
from tailbinary.results.tail import TailResult

MAX_PERIODS = 10_000_000
MAX_HORIZON = 8  # periods without any outcome, by when the recent past has faded to its prior


class DynamicKeywords(TailKeywords, total=False):
    controls: Names


@dataclass(frozen=True, eq=False)
class Memory:
    """Turns the outcomes and signals that have been seen into features."""

    seasons: int
    squash: history.Squash

    def features(self, rows: Variables) -> dict[str, Floats]:
        """Each row joins the past without values, ahead of its period's."""
        seen, n = _seen(rows), rows.size
        order = np.argsort(np.concatenate([rows.keys, seen.keys]), kind="stable")
        unit = np.concatenate([rows.unit, seen.unit])[order]
        period = np.concatenate([rows.period, seen.period])[order]
        period -= min(period.min() // self.seasons, 0) * self.seasons
        if period.max() > MAX_PERIODS:
            raise TooLargeError(f"the times span {period.max():,} periods: give a longer period")
        # One more column, of blanks, stands for every row that is asked about.
        values = np.full((1 + len(seen.signals), seen.keys.size + 1), np.nan)
        values[0, :-1], values[1:, :-1] = seen.y, self.squash(seen.signals)
        values = values.take(np.where(order < n, -1, order - n), axis=1)
        past = history.Past(unit, period, values[0], values[1:])
        found = history.features(past, order < n, self.seasons, [*map(str, rows.spec.signals)])
        back = np.argsort(order[order < n])
        return {name: feature[back] for name, feature in found.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicResult(TailResult):
    """`predict` reads each row's past from the fit's data, and from earlier rows of its own."""

    half_life: float  # of a row's weight in the fit, in periods
    penalty: float  # on the standardised history terms
    _memory: Memory

    @property
    def _has_one_slope(self) -> bool:
        return self._design.spec.log_x

    def _facts(self) -> Iterator[Fact]:
        yield from super()._facts()
        is_finite = self.half_life < np.inf
        yield "Half-life of rows", f"{self.half_life:g} periods" if is_finite else "none"
        yield "Ridge penalty", f"{self.penalty:g}"

    def _own_remarks(self) -> Iterator[str]:
        yield (
            "History terms, with their half-lives in brackets, are shrunk for forecasting; their "
            "intervals ignore that. Season 1 is that of the first period."
        )

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        if not self._design.spec.log_x:
            raise NotIdentifiedError("this fit leaves log X out: fit it again with log_x=True")
        return super()._slopes(z)

    def _with_square(self) -> Estimates:
        rows = self._design.rows
        names, x, shrunk = _regressors(self._design, self._memory, rows)
        values, name = _solvers.square(self._design)
        wider = np.vstack([values, x])
        fit = tuned.fit(rows.y, wider, rows.period, np.append(False, shrunk), rows.sampling())
        return _estimates((name, *names), fit)._part(slice(1))

    def _obstacles(self, rows: Variables, extrapolate: bool) -> Obstacles:
        seen = _seen(rows)
        observed = np.unique(seen.period[~np.isnan(seen.y)])
        latest = np.append(-np.inf, observed)[observed.searchsorted(rows.period)]
        stale = (rows.period - latest > MAX_HORIZON) & ~np.isin(rows.period, observed)
        return {
            "missing unit or time": ~rows.located,
            "no recent outcomes": stale & (not extrapolate),
        }

    def _curve(self, rows: Variables) -> Curve:
        design = self._design
        x = _regressors(design, self._memory, rows)[1]
        slopes, gradient = design.n_slopes * design.spec.log_x, np.zeros(x.shape)
        gradient[:slopes] = design.gradient(rows)[:slopes]
        model = Linearised(self._values @ x, self._values @ gradient, x, gradient)
        return model.curve(self._covariance)


@estimator("unit", "time")
def tail_dynamic(
    data: Any,
    outcome: str,
    extreme: str,
    *,
    signals: Names = (),
    seasons: int | None = None,
    log_x: bool = True,
    **keywords: Unpack[DynamicKeywords],
) -> DynamicResult:
    """Forecast a yes/no outcome in a panel, from an extreme covariate and each unit's recent past.

    On the rows where the covariate X is beyond a cutoff, the model is

        log-odds of Y = 1  =  (b + g'Z) log X + a + d'Z + c'W + h'H,

    where Z are the covariates, W the controls, and H the history. That is the unit's discounted
    outcomes, everyone's recent level, and the discounted values of any `signals`, always from
    earlier periods. H takes the place of a fixed effect, so new units and those that never switch
    get a forecast too. h is shrunk, and older rows count less, both by as much as forecasts best
    within the sample. Errors are clustered by unit by default. This model is not in the paper.

    Returns
    -------
    TailResult
        The first of its `params` is b. It also has the `half_life` and `penalty` that it chose.

    Examples
    --------
    >>> fit = tb.tail_dynamic(tb.generated_panel(), "default", "leverage", unit="firm",
    ...                       time="quarter")
    >>> fit.predict({"firm": [0, 1], "quarter": "2010Q1", "leverage": 20}).round(1).tolist()
    [0.7, 0.7]
    """
    own: dict[str, Any] = {"signals": signals, "seasons": seasons, "log_x": log_x}
    spec = Spec(outcome, extreme, dynamic=True, **own, **keywords).clustered_by_unit()
    design = Design.in_tail(read(spec, data))
    rows, calendar = design.rows, design.rows.coding.calendar
    # The penalty would hide separation or collinearity in the terms that are meant to be free.
    logit.fit(rows.y, design.matrix, design.names)
    per_year = calendar and calendar.per_year if spec.seasons is None else spec.seasons
    memory = Memory(per_year or 1, history.Squash.of(_seen(rows).signals))
    names, x, shrunk = _regressors(design, memory, rows)

    fit = tuned.fit(rows.y, x, rows.period, shrunk, rows.sampling())
    influence = fit.influence(free) if (free := int(shrunk.argmax())) else None
    estimates, null = _estimates(names, fit), _solvers.null_loglik(rows)
    solved = Solved(estimates, fit.loglik, None, null, fit.sampling, influence)
    return DynamicResult(
        "Dynamic tail forecaster (an extension, not in the paper)",
        design,
        solved,
        cautions.of_fit(design, solved, *_untuned(fit)),
        half_life=fit.half_life,
        penalty=fit.penalty,
        _memory=memory,
    )


def _regressors(
    design: Design, memory: Memory, rows: Variables
) -> tuple[tuple[str, ...], Floats, Booleans]:
    """Their names, their values, and which are shrunk. The intercept moves to the end."""
    features, intercept = memory.features(rows), design.n_slopes
    first = 0 if design.spec.log_x else intercept
    free = [j for j in range(first, len(design.names)) if j != intercept]
    names = (*(design.names[j] for j in free), *features, "Intercept")
    x = np.vstack([design.regressors(rows)[free], *features.values(), np.ones(rows.size)])
    return names, x, np.repeat([False, True, False], [len(free), len(features), 1])


def _estimates(names: tuple[str, ...], fit: tuned.Fit) -> Estimates:
    covariance, is_summed = fit.covariance
    return Estimates(names, fit.params, covariance, _is_summed=is_summed)


def _seen(rows: Variables) -> History:
    assert rows.coding.history is not None
    return rows.coding.history


def _untuned(fit: tuned.Fit) -> Iterator[cautions.Finding]:
    if fit.validation_rows < tuned.MIN_VALIDATION_ROWS:
        yield cautions.Finding(
            "too little to tune on",
            f"Only {fit.validation_rows} tail rows could be held out to tune on, so no row is "
            "discounted and the penalty is the weakest. Use a less extreme cutoff, or tail_logit.",
        )
