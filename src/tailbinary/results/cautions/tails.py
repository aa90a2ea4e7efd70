"""Checks of X itself: its codes, caps and ties, and whether its tail is heavy and Pareto."""

import re
from collections.abc import Iterator

import numpy as np

from tailbinary.core import tail_tests
from tailbinary.core.arrays import Booleans, Floats, largest
from tailbinary.design.matrix import Design
from tailbinary.design.spec import Spec
from tailbinary.results.cautions.findings import LEVEL, TOP_CODED, Finding

FEW_VALUES = 5
THIN = 0.08  # an extreme value index under this is that of a tail index over 12, or of none
_SHAPE_LEVEL = 0.01

NO_REDUCED_BIAS = Finding(
    "no reduced-bias estimate",
    "There is no reduced-bias estimate from so few, or such irregular, tail values. This is "
    "Hill's, whose interval holds only in an exactly Pareto tail: look at plots.hill, and for "
    "an outcome compare with tail_logit.",
)


def of_logit(design: Design) -> Iterator[Finding]:
    """A Logit on log X bears ties and a cap, but needs a slope to find, and a heavy tail."""
    x = design.tail_rows.x
    extreme = max(x.min(), x.max(), key=abs)
    yield from _missing_code(abs(extreme), int(np.count_nonzero(x == extreme)))
    if np.unique(x[:100]).size < FEW_VALUES and (distinct := np.unique(x).size) < FEW_VALUES:
        yield Finding(
            "discrete X",
            f"X is too discrete: it has {distinct} values in the tail, which cannot show that the "
            "log-odds are linear in log X. Use a less extreme cutoff, or logit on a dummy for "
            "each.",
        )
    else:
        source = design.source
        yield from of_column(source.x, design.spec.tail == "right", source.weights)


def limit_assumed(spec: Spec) -> Iterator[str]:
    """A remark and no warning, since no test sees reliably that a tail is short of its limit."""
    if spec.form == "log" and not spec.fading:
        yield (
            "These intervals take the slope in log X to have reached its limit at the cutoff. "
            "Those of method 'reduced_bias' do not."
        )


def of_column(x: Floats, right: bool, weights: Floats | None = None) -> Iterator[Finding]:
    """Whether X's tail is heavy, on values that do not depend on the estimator or its cutoff."""
    sizes = x if right else -x
    if weights is not None:
        sizes = np.where(weights > 0, sizes, 0)
    count = int(np.count_nonzero(sizes > 0))
    if not (size := tail_tests.heavy_size(count)):
        return
    top = largest(sizes, size)
    capped = int(np.count_nonzero(sizes[top] == sizes[top[-1]]))  # these would look thin
    if (wider := min(20 * capped, count // 5)) > size:
        top, size = largest(sizes, wider), wider
    yield from _heavy(sizes[top[-size:]], None if weights is None else weights[top[-size:]])


def of_values(sizes: Floats, where: str = "") -> Iterator[Finding]:
    """Of the positive values that a tail index is estimated from."""
    values, ties = np.unique(sizes, return_counts=True)
    if ties[-1] >= max(3, sizes.size / 500):
        yield Finding(
            TOP_CODED + where,
            f"{ties[-1]:,} of the {sizes.size:,} tail values{where} tie at the most extreme, as if "
            "winsorised. A tail index is then biased, and a difference of two can change sign: use "
            "the raw values, or tail_logit.",
        )
    elif codes := [*_missing_code(values[-1], ties[-1], where)]:
        yield from codes
    elif ties.max() >= max(4, np.sqrt(sizes.size)):  # at the cutoff, a bias of half an error
        yield Finding(
            f"discrete X{where}",
            f"X is too discrete for a tail index: {ties.max():,} of the {sizes.size:,} tail values"
            f"{where} tie at {values[ties.argmax()]:g}. The estimate is biased, and its interval "
            "too narrow: use tail_logit, or a more extreme cutoff.",
        )


def of_outcome(sizes: Floats, weights: Floats | None, where: str) -> Iterator[Finding]:
    """The cross-section needs a heavy tail under each outcome."""
    yield from [*of_values(sizes, where)] or _heavy(sizes, weights, where)


def of_pareto_fit(excess: Floats, weights: Floats | None, where: str = "") -> Finding:
    """Of log excesses times their fitted index, which are exponential if the tail is Pareto."""
    test = tail_tests.drift(excess, weights)
    warning = (
        f"The tail{where} is not yet Pareto at this cutoff: its index drifts further out, "
        "and the interval omits that bias. Use method='reduced_bias', or a more extreme cutoff."
    )
    return Finding(f"Pareto tail{where}", warning * (test.p_value < _SHAPE_LEVEL), **vars(test))


def of_order(x: Floats, in_tail: Booleans) -> Iterator[Finding]:
    """Whether the tail values of a series bunch. Values that were sorted have lost their order."""
    steps = np.diff(x)
    if (steps >= 0).all() or (steps <= 0).all():
        return
    if test := tail_tests.bunching(np.flatnonzero(in_tail), x.size):
        block = max(round(x.size**0.5), 2)
        warning = (
            "The extreme values come in runs, as in a serially dependent series, so they tell less "
            "than their number and the interval is too narrow. For a series, cluster by blocks "
            f"longer than a run, as with cluster=np.arange(len(x)) // {block}. For a panel, give "
            "the units as cluster."
        )
        yield Finding("serial dependence", warning * (test.p_value < LEVEL), **vars(test))


def _heavy(sizes: Floats, weights: Floats | None, where: str = "") -> Iterator[Finding]:
    """A tail may be lighter than a Pareto one and still heavy, as Student's t is at first."""
    if test := tail_tests.heavy(sizes, weights):
        warning = (
            f"X shows no heavy tail{where}: its extreme value index is {test.estimate:.2f}, where "
            "a heavy tail's is well above zero. Nothing then makes the log-odds linear in log X: "
            "look at plots.hill, and compare with level_logit."
        )
        is_thin = test.estimate < THIN and test.p_value < _SHAPE_LEVEL
        yield Finding(f"heavy tail{where}", warning * is_thin, **vars(test))


def _missing_code(extreme: float, ties: int, where: str = "") -> Iterator[Finding]:
    """Surveys write 999 or -9999 for no answer, which then is the most extreme value of all."""
    if ties > 1 and re.fullmatch(r"9{2,}[789]?(\.9+)?", digits := f"{extreme:.15g}"):
        yield Finding(
            f"missing-value code{where}",
            f"X is {digits} in size in its {ties:,} most extreme rows, which looks like a code and "
            "not an amount. Such rows decide the fit: if it is one, mark them as missing.",
        )
