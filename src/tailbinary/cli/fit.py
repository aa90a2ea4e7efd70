"""`tailbinary fit`."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import pandas as pd

import tailbinary as tb
from tailbinary.cli import outputs
from tailbinary.errors import FileError, TailBinaryError, TopCodedWarning
from tailbinary.files import read_columns

MODELS: dict[str, Callable[..., tb.TailResult]] = {
    "cross-section": tb.tail_cross_section,
    "logit": tb.tail_logit,
    "panel": tb.tail_panel,
    "conditional": tb.tail_conditional,
    "kernel": tb.tail_kernel,
    "transitions": tb.tail_transitions,
    "dynamic": tb.tail_dynamic,
    "level-logit": tb.level_logit,
    "local-logit": tb.local_logit,
    "local-linear": tb.local_linear,
}
LONG_PANEL = 20  # rows a unit, at the median

_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_FLAGS = {"covariates": "--covariate", "signals": "--signal"}


def _cutoff(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    try:
        return value if value is None or value == "auto" else float(value)
    except ValueError:
        raise click.BadParameter(f"{value!r} is neither a number nor 'auto'") from None


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--outcome", required=True, metavar="COLUMN", help="The yes/no outcome, Y.")
@click.option("--extreme", required=True, metavar="COLUMN", help="The extreme covariate, X.")
@click.option("--unit", metavar="COLUMN", help="A panel's unit.")
@click.option("--time", metavar="COLUMN", help="A panel's period.")
@click.option("--covariate", "covariates", multiple=True, metavar="COLUMN", help="A Z. Repeatable.")
@click.option(
    "--model",
    type=click.Choice(list(MODELS)),
    metavar="NAME",
    help=f"One of {', '.join(MODELS)}. By default cross-section; with --unit, panel if the median "
    f"unit has {LONG_PANEL} rows or an option needs it, else conditional.",
)
@click.option("--cutoff", callback=_cutoff, metavar="X|auto", help="Where the tail starts.")
@click.option("--quantile", type=float, help="The same, as a quantile: 0.9, or 0.1 on the left.")
@click.option("--tail", type=click.Choice(["right", "left"]), help="By default right.")
@click.option("--cluster", metavar="COLUMN", help="Cluster the standard errors.")
@click.option("--method", type=click.Choice(["hill", "rank_half"]), help="For cross-section.")
@click.option(
    "--bias-correction",
    type=click.Choice(["analytical", "jackknife", "none"]),
    help="For panel; by default analytical.",
)
@click.option("--lags", type=int, help="For panel: the number of lagged outcomes.")
@click.option("--bandwidth", type=float, help="For kernel and the local models.")
@click.option(
    "--signal",
    "signals",
    multiple=True,
    metavar="COLUMN",
    help="For dynamic: a column whose past helps to forecast. Repeatable.",
)
@click.option("--seasons", type=int, help="For dynamic: the periods in a year.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the summary.")
@click.option("--table", type=_OUTPUT, help="Write the estimates as a LaTeX table.")
@click.option(
    "--predictions", type=_OUTPUT, help="Write each row's: .csv, .tsv, .xlsx or .parquet."
)
@click.option(
    "--plots",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the plots to this folder.",
)
@click.option("--sheet", help="The workbook's sheet: a title, or a number from 1.")
@click.option("--encoding", help="The text's encoding, such as cp1252.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How 01/02/2009 is read.")
def fit(
    file: Path, outcome: str, extreme: str, model: str | None, as_json: bool, **given: Any
) -> None:
    """Fit a tail model to FILE: CSV, TSV, xlsx, Stata or Parquet."""
    reading = {key: given.pop(key) for key in ("sheet", "encoding", "decimal", "date_order")}
    files = outputs.Files(file, *(given.pop(key) for key in ("table", "predictions", "plots")))
    options = {key: value for key, value in given.items() if value not in (None, ())}
    if options.get("bias_correction") == "none":
        options["bias_correction"] = None
    data = read_columns(
        file,
        outcome=outcome,
        numeric=[extreme, *given["covariates"], *given["signals"]],
        labels=[options[key] for key in ("unit", "cluster") if key in options],
        time=given["time"],
        **reading,
    )
    data.index = pd.RangeIndex(1, len(data) + 1)  # so that messages count rows from 1
    model = model or _default_model(data, options, files)
    _check_options(model, options)
    try:
        with warnings.catch_warnings(action="ignore", category=TopCodedWarning):  # it is a note
            result = MODELS[model](data, outcome, extreme, **options)
            files.write(result, data, MODELS[model], (outcome, extreme), options)
    except FileError:
        raise
    except TailBinaryError as error:
        raise type(error)(f"{file}: {error}") from error
    click.echo(
        outputs.to_json({"model": model} | result.to_dict()) if as_json else result.summary()
    )


def _default_model(data: pd.DataFrame, options: dict[str, Any], files: outputs.Files) -> str:
    if "unit" not in options:
        return "cross-section"
    asks_for_effects = files.predictions or {"lags", "bias_correction"} & set(options)
    is_long = data[options["unit"]].value_counts().median() >= LONG_PANEL
    return "panel" if asks_for_effects or is_long else "conditional"


def _check_options(model: str, options: dict[str, Any]) -> None:
    def flag(name: str) -> str:
        return _FLAGS.get(name, "--" + name.replace("_", "-"))

    accepted = inspect.signature(MODELS[model]).parameters
    for name in options:
        if name not in accepted:
            raise click.UsageError(
                f"the {model} model takes no {flag(name)}: drop it, or set --model"
            )
    for name, parameter in accepted.items():
        required = parameter.kind is parameter.KEYWORD_ONLY and parameter.default is parameter.empty
        if required and name not in options:
            raise click.UsageError(f"the {model} model needs {flag(name)}: name that column")
