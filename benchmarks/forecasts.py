"""The outlook's forecasts for every bank against LightGBM's, on a study's own panel.

Both get the same rows, and LightGBM gets X and the forecaster's history terms, with everyone's
recent level. It runs at its default settings. Scores are mean log scores, so higher is better.
`covered` is the share of quarters in which the outlook's 90% interval held the share at high risk.
Give the study's config files, as to Snakemake, once its panel is built.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import lightgbm
import numpy as np
import pandas as pd

from liuwang.application import forecasters, outlook
from liuwang.application.fits import Method
from liuwang.panel.sample import Panel
from liuwang.workflow import config as settings
from tailbinary.core.arrays import Floats
from tailbinary.design import reading
from tailbinary.design.spec import Spec
from tailbinary.design.variables import Variables
from tailbinary.errors import InferenceWarning
from tailbinary.estimators.dynamic import Memory


def boosted(train: pd.DataFrame, **keywords: Any) -> Callable[[pd.DataFrame], Any]:
    """A model for the backtest. It reads the past as tail_dynamic does."""
    source = reading.read(Spec("y", dynamic=True, unit="bank", time="t", **keywords), train)
    memory, rows = Memory.of(source), source.complete()

    def inputs(own: Variables) -> Floats:
        return np.column_stack([own.x, *memory.features(own).values()])

    options = {"objective": "binary", "verbose": -1, "num_threads": 1, "deterministic": True}
    trees = lightgbm.train(options, lightgbm.Dataset(inputs(rows), rows.y))
    return lambda new: trees.predict(inputs(reading.read_alike(source.coding, new)))


def compare(rows: pd.DataFrame, quarter: str, keywords: dict[str, Any]) -> dict[str, float]:
    """Both models' scores of one quarter, on the banks that both forecast."""
    scores, seconds, found = {}, {}, {}
    for name, model in {"ours": "tail_dynamic", "lightgbm": partial(boosted, **keywords)}.items():
        start = time.process_time()
        found[name] = forecasters.backtest(rows, quarter, {name: model}, **keywords)
        seconds[name], made = time.process_time() - start, found[name].forecasts
        scores[name] = np.log(made.probability.where(made.y == 1, 1 - made.probability))
    means, share = pd.DataFrame(scores).dropna().mean(), found["ours"].splits.iloc[0]
    return dict(means) | {
        "lead": means.ours - means.lightgbm,
        "time_ratio": seconds["lightgbm"] / seconds["ours"],
        "covered": float(share.share_lower <= share.share_actual <= share.share_upper),
        "half_width": (share.share_upper - share.share_lower) / 2,
    }


@click.command(help=__doc__)
@click.argument("overlays", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--first", help="The first quarter to forecast, in place of backtest.first.")
def main(overlays: tuple[str, ...], first: str | None) -> None:
    config = settings.load(*overlays, {"backtest": {"first": first}} if first else {})
    folder = Path("data/derived", config["study"], "panel")
    if not folder.exists():
        raise click.ClickException(f"{folder} is missing: build the study's backtest first")
    panel = Panel.load({name: str(folder / f"{name}.parquet") for name in Panel.__annotations__})
    application, windows = config["application"], settings.backtest_windows(config["backtest"])
    rule, size = config["counties"]["rule"], config["banks"]["max_assets"]
    method = Method(rule, size, application["cutoff_quantile"], application["bias_correction"])
    loan, found = application["baseline"]["loan"], {}
    warnings.simplefilter("ignore", InferenceWarning)
    origins = outlook.Origins(panel, method, loan, windows)
    for quarter, horizon in origins.cases(config["outlook"]["horizons"]):
        rows = origins.rows(quarter, horizon, config["outlook"]["level_c"])
        own = found[horizon, quarter[:4], quarter] = compare(
            rows, quarter, outlook.keywords(rows, method, horizon)
        )
        click.echo(f"{quarter}, {horizon} ahead: lead {own['lead']:+.4f}", err=True)
    table = pd.DataFrame(found).T.rename_axis(["quarters ahead", "year", "quarter"])
    data = "generated" if settings.is_synthetic(config) else "real"
    click.echo(f"{config['study']}, {loan}, {data} banks, {windows[0][0]} to {windows[-1][0]}")
    for levels in (["quarters ahead", "year"], ["quarters ahead"]):
        click.echo(table.groupby(levels).mean().round(4).to_string())


if __name__ == "__main__":
    main()
