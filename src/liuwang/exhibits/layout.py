"""Figures with a panel for each loan type and level of c."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator


def panels(
    figure: Figure, table: pd.DataFrame, x: str, y: str
) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """One for each loan type and level of c, two abreast."""
    groups = table.groupby(["loan", "level_c"], sort=False)
    lines = max(1, -(-len(groups) // 2))
    figure.set_size_inches(6.5, 0.9 + min(2.3, 7.2 / lines) * lines)
    for position, ((loan, level), rows) in enumerate(groups):
        ax = figure.add_subplot(lines, 2, position + 1)
        ax.set(title=f"{loan}, $c={level:g}$", ylabel="" if position % 2 else y)
        ax.set_xlabel(x if position >= len(groups) - 2 else "")
        ax.yaxis.set_major_locator(MaxNLocator(5))
        yield ax, rows


def with_legend(figure: Figure, columns: int = 5) -> Figure:
    if figure.axes:
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=columns
        )
    else:
        figure.text(0.5, 0.5, "No bank is in the paper's set at any origin.", ha="center")
    return figure
