"""When a fit's intervals cannot be trusted. docs/trust.md gives the evidence for each rule."""

import re
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from tailbinary.core import pareto
from tailbinary.core.arrays import Floats, Integers, renumbered
from tailbinary.core.variance import FEW_EFFECTIVE_CLUSTERS, effective_clusters
from tailbinary.design.matrix import Design
from tailbinary.design.variables import Variables
from tailbinary.errors import InferenceWarning, TopCodedWarning
from tailbinary.results.estimates import family
from tailbinary.results.solved import Solved

Cautions = Iterator[InferenceWarning]

FEW_CLUSTERS = 20
FEW_VALUES = 5
SHORT = 8  # rows a unit, below which the analytical correction leaves a visible bias
SHORT_FOR_HALVES = 30  # the same for the jackknife, whose variance is then understated too
LEFT_BIAS = 0.5  # in standard errors: this much takes a 95% interval to 92%


def of_fit(design: Design, solved: Solved, *own: InferenceWarning) -> tuple[InferenceWarning, ...]:
    """What any fit is checked for, around its estimator's own warnings."""
    tail = _of_logit_tail(design.eligible) if design.spec.form == "log" else ()
    return *tail, *own, *of_errors(design.rows, solved)


def of_errors(rows: Variables, solved: Solved) -> Cautions:
    sampling = solved.sampling
    if sampling.copies is not None and sampling.is_model_based and (sampling.copies % 1).any():
        yield InferenceWarning(
            "The weights are not whole numbers, yet the standard errors count each as that many "
            "rows. For survey weights, set weights_type='sampling'."
        )
    for name, ids in zip(rows.clusters, sampling.clusters, strict=False):
        count, uneven = np.count_nonzero(np.bincount(ids)), ""
        if count >= FEW_CLUSTERS:
            term, worth = _least_informed(solved, ids)
            if worth >= FEW_EFFECTIVE_CLUSTERS:
                continue
            uneven = f", so uneven that they count as {worth:.0f} for {term!r}"
        yield InferenceWarning(
            f"There are {count:,} clusters of {name!r}{uneven}. Errors clustered on so few are "
            "too small, even zero: cluster by something finer, or use more data."
        )
    if sampling.robust and rows.weights is not None:
        worth = _effective_size(rows.y, rows.weights)
        if worth < min(FEW_CLUSTERS, rows.size / 2):
            yield InferenceWarning(
                f"The weights are so uneven that the {rows.size:,} rows count as {worth:.0f}. "
                "Robust errors from so few are too small: trim the largest weights."
            )


def _least_informed(solved: Solved, ids: Integers) -> tuple[str, float]:
    """The coefficient that rests on the fewest clusters, as that of one treated cluster does.

    The intercept is passed over, and so are the dummies of a control with several levels, which
    are seldom read one by one.
    """
    if solved.influence is None:
        return "", np.inf
    names = solved.estimates._names[: len(solved.influence)]
    sizes, slope = Counter(map(family, names)), f":{names[0]}"
    read = [
        j
        for j, name in enumerate(names)
        if name != "Intercept" and (sizes[family(name)] == 1 or name.endswith(slope) or not j)
    ]
    worth = effective_clusters(solved.influence[read], ids)
    return names[read[worth.argmin()]], worth.min()


def of_index(sizes: Floats, cutoff: float, weights: Floats | None, where: str = "") -> Cautions:
    """Of the positive values that a tail index is estimated from."""
    values, ties = np.unique(sizes, return_counts=True)
    if ties[-1] >= max(3, sizes.size / 500):
        yield TopCodedWarning(
            f"{ties[-1]:,} of the {sizes.size:,} tail values{where} tie at the most extreme, as if "
            "winsorised. A tail index is then biased, and a difference of two can change sign: use "
            "the raw values, or tail_logit."
        )
    elif codes := [*_missing_code(values[-1], ties[-1])]:
        yield from codes
    elif ties.max() >= max(4, np.sqrt(sizes.size)):  # at the cutoff, a bias of half an error
        yield InferenceWarning(
            f"X is too discrete for a tail index: {ties.max():,} of the {sizes.size:,} tail values"
            f"{where} tie at {values[ties.argmax()]:g}. The estimate is biased, and its interval "
            "too narrow: use tail_logit, or a more extreme cutoff."
        )
    else:
        yield from _thin(np.log(sizes / cutoff), weights, where)


def of_pareto_fit(excess: Floats, weights: Floats | None, where: str = "") -> Cautions:
    """Of log excesses times their fitted index, which are exponential if the tail is Pareto."""
    drift = pareto.trend_free_mean(excess, weights) / np.average(excess, weights=weights) - 1
    if abs(drift) > 2.58 * np.sqrt(3 / _effective_size(excess, weights)):
        yield InferenceWarning(
            f"The tail{where} is not yet Pareto at this cutoff: its index drifts further out, "
            "and the interval omits that bias. Use method='reduced_bias', or a more extreme cutoff."
        )


def _of_logit_tail(rows: Variables) -> Cautions:
    """A Logit on log X bears ties and a cap, but needs a slope to find, and a heavy tail."""
    sizes = np.sort(np.abs(rows.x))
    yield from _missing_code(sizes[-1], sizes.size - int(sizes.searchsorted(sizes[-1])))
    if (distinct := 1 + np.count_nonzero(np.diff(sizes))) < FEW_VALUES:
        yield InferenceWarning(
            f"X is too discrete: it has {distinct} values in the tail, which cannot show that the "
            "log-odds are linear in log X. Use a less extreme cutoff, or logit on a dummy for each."
        )
    else:
        yield from _thin(np.log(np.abs(rows.x) / sizes[0]), rows.weights, "")


def of_common_shocks(rows: Variables, residuals: Callable[[], Floats]) -> Cautions:
    """Whether different rows' errors in one period are correlated. They come with their weights."""
    if rows.spec.time_effects or rows.coding.calendar is None:
        return
    period, v = renumbered(rows.period), residuals()
    first, second, fourth = (np.bincount(period, power) for power in (v, v * v, (v * v) ** 2))
    second = np.maximum(second, 1e-150)
    pairs, spread = ((first**2 - second) / second).sum(), (2 - 2 * fourth / second**2).sum()
    if spread > 1e-6 and pairs > 3.5 * np.sqrt(spread):
        name, cure = rows.spec.time, "set time_effects=True"
        x, of_period = rows.x, np.empty(first.size)
        of_period[period] = x
        if (of_period[period] == x).all():
            if str(name) in rows.clusters:
                return
            cure = (
                f"cluster by {name!r}, in tail_logit or tail_panel. Period effects would absorb "
                "this X, which all units share"
            )
        yield InferenceWarning(
            f"Outcomes move together within each {name!r}, beyond what the model explains. Such "
            "common shocks make the intervals too narrow, and bias the slope if X moves with them: "
            f"{cure}."
        )


def of_short_panel(design: Design, solved: Solved) -> Cautions:
    """A correction leaves a bias of about its own size over the rows a unit."""
    assert solved.effects is not None
    rows, correction = design.rows, design.spec.bias_correction
    length = rows.size / rows.sample.n_units
    size = np.abs(solved.effects.correction()) / solved.estimates._errors
    if correction is None and size.max() > LEFT_BIAS:
        yield InferenceWarning(
            f"Estimating an effect for each unit biases the coefficients by up to {size.max():.1f} "
            f"standard errors. Use bias_correction='analytical', or {_unbiased(rows)}."
        )
    elif correction == "jackknife" and length < SHORT_FOR_HALVES:
        yield InferenceWarning(
            f"Units have {length:.1f} rows each in the fit, too few to halve: the jackknife is "
            "biased and its errors too small. Use bias_correction='analytical', or "
            f"{_unbiased(rows)}."
        )
    elif correction and (length < SHORT or size.max() / length > LEFT_BIAS):
        yield InferenceWarning(
            f"Units have {length:.1f} rows each in the fit, so their effects are noisy and bias "
            f"may remain after the correction. Use {_unbiased(rows)}."
        )


def _unbiased(rows: Variables) -> str:
    """The estimator for a short panel, and what of this model it would refuse."""
    spec = rows.spec
    name = "tail_conditional" if spec.form == "log" else "conditional_logit"
    refused = []
    if spec.lags:
        name = "more periods, or tail_transitions"
        if rows.groups or len(rows.z) + len(rows.controls) > spec.lags:
            refused.append("controls, period effects or covariates that vary within units")
    by_row = [*rows.clusters.values(), *([] if rows.weights is None else [rows.weights])]
    if any(map(rows.varies_within_units, by_row)):
        refused.append("clusters or weights that vary within units")
    limits = f" but takes no {', and no '.join(refused)}" if refused else ""
    return f"{name}, which has no such bias{limits}"


def _missing_code(largest: float, ties: int) -> Cautions:
    """Surveys write 999 or -9999 for no answer, which then is the most extreme value of all."""
    if ties > 1 and re.fullmatch(r"9{2,}[789]?(\.9+)?", digits := f"{largest:.15g}"):
        yield InferenceWarning(
            f"X is {digits} in size in its {ties:,} most extreme rows, which looks like a code and "
            "not an amount. Such rows decide the fit: if it is one, mark them as missing."
        )


def _thin(excess: Floats, weights: Floats | None, where: str) -> Cautions:
    """The extreme value index is near zero or below, and clearly under what a Pareto tail gives."""
    gamma = pareto.extreme_value_index(excess, weights)
    shortfall = np.average(excess, weights=weights) - gamma
    if gamma < 0.08 and shortfall > 3 / np.sqrt(_effective_size(excess, weights)):
        yield InferenceWarning(
            f"X shows no heavy tail{where}: its extreme value index is {gamma:.2f}, where a heavy "
            "tail's is well above zero. Nothing then makes the log-odds linear in log X: look at "
            "plots.hill, and compare with level_logit."
        )


def _effective_size(values: Floats, weights: Floats | None) -> float:
    return values.size if weights is None else weights.sum() ** 2 / (weights @ weights)
