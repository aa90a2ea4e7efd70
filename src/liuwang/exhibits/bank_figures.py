"""Figures 5 and A.2."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from liuwang.exhibits.parts import OUTCOMES, describe_sample
from tailbinary.plots import OUTCOME_COLOURS, draw_survival

_X = "$x$, the standardised fall in house prices"


def loglog(distribution: pd.DataFrame) -> Figure:
    figure, cutoff = Figure(), distribution.cutoff.iloc[0]
    ax = figure.subplots()
    for y, label in enumerate(OUTCOMES):
        rows = distribution[distribution.y == y]
        draw_survival(ax, np.repeat(rows.x.to_numpy(), rows.n_rows), y, label)
    ax.axvline(cutoff, color="black", linestyle="--", linewidth=0.8, label="Cutoff")
    ax.set(xlabel=_X, ylabel=r"$P(X \geq x \mid Y)$", title=describe_sample(distribution))
    ax.set_xlim(cutoff / 10, 1.3 * distribution.x.max())
    ax.legend(loc="lower left", markerscale=2)
    return figure


def histograms(distribution: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.5, 3.2))
    edges = np.histogram_bin_edges(distribution.x, 60).tolist()
    for y, ax in enumerate(figure.subplots(1, 2, sharex=True, sharey=True)):
        rows = distribution[distribution.y == y]
        ax.hist(
            rows.x,
            edges,
            weights=rows.n_rows,
            log=True,
            color=OUTCOME_COLOURS[y],
            histtype="stepfilled",
        )
        ax.axvline(distribution.cutoff.iloc[0], color="black", linestyle="--", linewidth=0.8)
        ax.set(title=OUTCOMES[y], xlabel=_X, ylabel="" if y else "Bank-quarters")
    figure.suptitle(describe_sample(distribution))
    return figure
