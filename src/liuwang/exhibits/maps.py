"""The county maps: Figures 6, E.4 and E.5."""

import geopandas
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from liuwang.exhibits.parts import count, describe_sample
from liuwang.jobs import logger

_EDGES = np.linspace(0, 1, 11)
_SCALE = ScalarMappable(BoundaryNorm(_EDGES, 256), colormaps["viridis_r"])
_NO_DATA = "#EBEBEB"
_LABEL = "Probability of high risk"


def risk_map(forecasts: pd.DataFrame, shapes: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.5, 6.1))
    grid = figure.add_gridspec(2, height_ratios=[3.1, 1])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    ax = above.subplots()
    _draw(ax, forecasts, "probability", shapes, describe_sample(forecasts))
    _key(ax)
    ax = below.subplots()
    heights, edges = np.histogram(forecasts.probability.dropna(), np.linspace(0, 1, 41))
    colours = _SCALE.to_rgba(edges[:-1] + 0.01)
    ax.bar(
        edges[:-1],
        heights,
        np.diff(edges),
        align="edge",
        color=colours,
        edgecolor="white",
        linewidth=0.4,
    )
    ax.set(xlim=(0, 1), xlabel=_LABEL, ylabel="Banks")
    return figure


def both_maps(forecasts: pd.DataFrame, shapes: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(5.6, 7.9))
    above, below = figure.subplots(2, 1)
    _draw(above, forecasts, "tail", shapes, "The paper's tail estimator")
    _draw(below, forecasts, "tail_dynamic", shapes, "The dynamic forecaster")
    _key(below)
    figure.suptitle(describe_sample(forecasts))
    return figure


def scenario_map(scenario: pd.DataFrame, shapes: pd.DataFrame) -> Figure:
    figure, first = Figure(figsize=(6.5, 5.1)), scenario.iloc[0]
    ax = figure.subplots()
    title = (
        f"House prices fall by {first.house_price_fall:g}% in a quarter "
        f"({first.share_of_history_beyond:.1%} of past bank-quarters had such a fall)"
    )
    _draw(ax, scenario, "probability", shapes, title)
    _key(ax)
    figure.suptitle(describe_sample(scenario))
    return figure


def _draw(ax: Axes, banks: pd.DataFrame, column: str, shapes: pd.DataFrame, title: str) -> None:
    banks = banks.dropna(subset=column)
    geometry = geopandas.GeoSeries.from_wkb(shapes["shape"])
    is_county = shapes.county.notna()
    means = shapes.county[is_county].map(banks.groupby("county")[column].mean())
    colours = _SCALE.to_rgba(means.to_numpy(float))
    colours[means.isna()] = to_rgba(_NO_DATA)
    geometry[is_county].plot(ax=ax, color=colours, edgecolor="white", linewidth=0.1)
    geometry[~is_county].boundary.plot(ax=ax, color="0.25", linewidth=0.35)
    counted = f"{count(len(banks))} banks in {count(banks.county.nunique())} counties"
    if len(unmapped := banks.county[~banks.county.isin(shapes.county)]):
        counted += f", of which {len(unmapped)} are in counties not on the map"
        logger.warning("counties without a shape: %s", " ".join(unmapped.unique()))
    ax.set(title=f"{title}\n{counted}", xmargin=0.01, ymargin=0.01)
    ax.set_axis_off()


def _key(ax: Axes) -> None:
    bar = ax.figure.colorbar(
        _SCALE, ax=ax, location="bottom", shrink=0.55, aspect=30, pad=0.01, label=_LABEL
    )
    bar.set_ticks(_EDGES[::2].tolist())
    blank = Patch(facecolor=_NO_DATA, edgecolor="0.25", linewidth=0.5, label="No data")
    bar.ax.legend(handles=[blank], loc="center left", bbox_to_anchor=(1.03, 0.5)).set_in_layout(
        False
    )
