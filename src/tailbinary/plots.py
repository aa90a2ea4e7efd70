"""Diagnostic plots. Each draws on `ax`, or on a new figure, and returns the axes.

This module needs matplotlib, and `import tailbinary` does not load it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from tailbinary.core import pareto
from tailbinary.core.arrays import Floats
from tailbinary.data import inputs
from tailbinary.errors import NotIdentifiedError, TailBinaryError, TooFewRowsError
from tailbinary.estimators.cross_section import CrossSectionResult
from tailbinary.results.tail import TailResult

__all__ = ["cutoff_path", "loglog", "probability"]

OUTCOME_COLOURS = ("#0072B2", "#D55E00")
_QUANTILES = tuple(np.linspace(0.8, 0.975, 8))


def loglog(result: TailResult, ax: Axes | None = None) -> Axes:
    """The share of each outcome's rows beyond X, with a Pareto line from the cutoff on."""
    ax, design = _axes(ax), result._design
    rows, sign = design.rows(), np.sign(result.cutoff or 1)
    cutoffs = result.cutoffs if isinstance(result, CrossSectionResult) else (result.cutoff,) * 2
    for y, cutoff in enumerate(cutoffs):
        x = sign * rows.values[0, rows.y == y]
        draw_survival(ax, x, y, f"{design.outcome} = {y}")
        if cutoff is None:
            continue
        tail, start = x[x >= abs(cutoff)], abs(cutoff)
        with suppress(TooFewRowsError):
            alpha = pareto.index(tail, start, "hill")[0]
            ends = np.array([start, tail.max()])
            line = tail.size / x.size * (ends / start) ** -alpha
            ax.plot(
                ends, line, color="black", linestyle=("--", "-")[y], label=f"Hill index {alpha:.2f}"
            )
    return _label(ax, _size_label(result), "Share of rows beyond")


def cutoff_path(
    estimator: Callable[..., TailResult],
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    quantiles: Sequence[float] | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The estimator's first coefficient against the cutoff's quantile, with a 95% band.

    `options` go to the estimator. A quantile at which the fit fails is marked with a cross.
    """
    if quantiles is None:
        quantiles = [1 - q if options.get("tail") == "left" else q for q in _QUANTILES]
    estimates, failures = {}, {}
    for quantile in sorted(quantiles):
        try:
            fit = estimator(data, outcome, extreme, quantile=quantile, **options)
            estimates[quantile] = fit.to_frame().iloc[0]
        except TailBinaryError as error:
            failures[quantile] = error
    if not estimates:
        raise next(iter(failures.values()))
    ax, path = _axes(ax), pd.DataFrame(estimates).T.reindex(sorted(quantiles))
    ax.fill_between(
        path.index, path.lower, path.upper, alpha=0.2, linewidth=0, label="95% interval"
    )
    ax.plot(path.index, path.estimate, marker="o", label="Estimate")
    if failures:
        foot = ax.get_xaxis_transform()
        ax.plot(list(failures), [0.03] * len(failures), "kx", transform=foot, label="Fit failed")
    return _label(
        ax, f"Cutoff, as a quantile of {extreme}", f"Coefficient on {fit.params.index[0]}"
    )


def probability(result: TailResult, bins: int = 12, ax: Axes | None = None) -> Axes:
    """The share of ones in equal-count bins of X, and the mean fitted probability in each."""
    ax, design = _axes(ax), result._design
    x, y = (
        design.values(design.data)[0],
        inputs.outcome(design.data[design.outcome], design.outcome),
    )
    rows = pd.DataFrame({"x": np.sign(result.cutoff or 1) * x, "y": y})
    with suppress(NotIdentifiedError):
        rows["fitted"] = result.predict().to_numpy()
    if result.cutoff is not None:
        rows = rows[rows.x >= abs(result.cutoff)]
        plain_log(ax.xaxis)
    rows = rows.dropna()
    groups = rows.groupby(np.ceil(bins * rows.x.rank(pct=True)))
    centre, share = groups.x.median(), groups.y.mean()
    margin = 1.96 * np.sqrt(share * (1 - share) / groups.size())
    ax.errorbar(centre, share, margin, fmt="o", color="black", label="Data, with 95% intervals")
    if "fitted" in rows:
        ax.plot(centre, groups.fitted.mean(), color=OUTCOME_COLOURS[1], label="Fitted")
    return _label(ax, _size_label(result), f"P({design.outcome} = 1)")


def draw_survival(ax: Axes, x: Floats, outcome: int, label: str) -> None:
    """The positive values against the share of all values at or above them, thinned by rank."""
    largest = np.sort(x[x > 0])[::-1]
    ranks = (
        np.unique(np.geomspace(1, largest.size, 600).astype(int))
        if largest.size
        else np.empty(0, int)
    )
    shares, colour = ranks / max(x.size, 1), OUTCOME_COLOURS[outcome]
    ax.plot(largest[ranks - 1], shares, "os"[outcome], markersize=2.5, color=colour, label=label)
    ax.set_yscale("log")
    plain_log(ax.xaxis)


def plain_log(axis: Axis) -> None:
    """A logarithmic x axis whose labels are plain numbers."""
    axis.axes.set_xscale("log")
    axis.set_major_formatter(_PlainLog())
    axis.set_minor_formatter(_PlainLog(minor_thresholds=(1.5, 0.5)))


class _PlainLog(ticker.LogFormatter):
    """Labels the ticks that LogFormatter would, but not 7s and 9s, which crowd the others."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.9g}" if super().__call__(x, pos) and f"{x:.0e}"[0] not in "79" else ""


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _size_label(result: TailResult) -> str:
    return f"{'minus ' if (result.cutoff or 1) < 0 else ''}{result._design.extreme}"


def _label(ax: Axes, x: str, y: str) -> Axes:
    """Column names are text: a dollar sign starts no formula, and an underscore hides nothing."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    in_containers = [line for container in ax.containers for line in container.get_children()]
    artists: list[Any] = [
        *ax.containers,
        *(a for a in (*ax.lines, *ax.collections) if a not in in_containers),
    ]
    legend = ax.legend(
        artists,
        ["-"] * len(artists),
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
    )
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set(text=artist.get_label(), parse_math=False)
    return ax
