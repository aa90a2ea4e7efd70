"""`tailbinary fit`."""

from __future__ import annotations

import inspect
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import tailbinary as tb
from tailbinary.cli import options
from tailbinary.cli.options import once
from tailbinary.design.keywords import takers
from tailbinary.errors import FileError, InferenceWarning, TailBinaryError
from tailbinary.files.content import unpack

if TYPE_CHECKING:
    import pandas as pd

    from tailbinary.cli import outputs

MODELS = {
    "cross-section": "tail_cross_section",
    "logit": "tail_logit",
    "panel": "tail_panel",
    "conditional": "tail_conditional",
    "kernel": "tail_kernel",
    "transitions": "tail_transitions",
    "dynamic": "tail_dynamic",
    "level-logit": "level_logit",
    "local-logit": "local_logit",
    "local-linear": "local_linear",
}
LONG_PANEL = 20  # rows a unit, at the median
_ONLY_FOR_X_LAG = {"cross-section": ("unit", "time"), "logit": ("unit",)}

_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@once("--outcome", required=True, metavar="COLUMN", help="The yes/no outcome, Y.")
@once("--extreme", required=True, metavar="COLUMN", help="The extreme covariate, X.")
@once(
    "--model",
    type=click.Choice(list(MODELS)),
    metavar="NAME",
    help=f"One of {', '.join(MODELS)}. By default cross-section, or logit if an option needs it. "
    f"With --unit, panel if the median unit has {LONG_PANEL} rows or an option needs it, else "
    "conditional.",
)
@options.terms
@once(
    "--method",
    type=click.Choice(["reduced_bias", "hill", "rank_half"]),
    help="For cross-section. By default reduced_bias, or hill if a cutoff or quantile is named.",
)
@once(
    "--bias-correction",
    type=click.Choice(["analytical", "jackknife", "none"]),
    help="For panel; by default analytical.",
)
@once("--lags", type=int, help="For panel: the number of lagged outcomes.")
@once("--bandwidth", type=float, help="For kernel and the local models.")
@click.option(
    "--signal",
    "signals",
    multiple=True,
    metavar="COLUMN",
    help="For dynamic: a column whose past helps to forecast. Repeatable.",
)
@once("--seasons", type=int, help="For dynamic: the periods in a year.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the summary.")
@once("--table", type=_OUTPUT, help="Write the estimates as a LaTeX table.")
@once("--predictions", type=_OUTPUT, help="Write each row's: .csv, .tsv, .xlsx or .parquet.")
@once("--plots", type=_FOLDER, help="Write the plots to this folder.")
@once("--sheet", help="The workbook's sheet: a title, or a number from 1.")
@once("--encoding", help="The text's encoding, such as cp1252.")
@once("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@once("--date-order", type=click.Choice(["dmy", "mdy"]), help="How 01/02/2009 is read.")
def fit(
    file: Path, outcome: str, extreme: str, model: str | None, as_json: bool, **given: Any
) -> None:
    """Fit a tail model to FILE: text, Excel, Stata, SAS, SPSS, Parquet or Feather."""
    if file.is_file():
        unpack(file)  # refuses one that is too large, before anything slow is imported
    from tailbinary.cli import outputs

    reading = {key: given.pop(key) for key in ("sheet", "encoding", "decimal", "date_order")}
    files = outputs.Files(file, *(given.pop(key) for key in ("table", "predictions", "plots")))
    chosen = {key: value for key, value in given.items() if value not in (None, ())}
    if chosen.get("bias_correction") == "none":
        chosen["bias_correction"] = None
    if isinstance(chosen.get("cutoff"), str) and chosen["cutoff"] != "auto":
        raise click.UsageError(f"--cutoff {chosen['cutoff']!r} is neither a number nor 'auto'")
    with warnings.catch_warnings(record=True) as doubts:
        data = _read(file, outcome, extreme, chosen, reading)
    for doubt in doubts:
        click.echo(f"warning: {doubt.message}", err=True)
    data.index += 1  # so that messages count rows from 1
    model = model or _default_model(data, chosen, files)
    _check_options(model, chosen)
    estimator = getattr(tb, MODELS[model])
    try:
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):  # they are notes
            result = estimator(data, outcome, extreme, **chosen)
            files.write(result, data, estimator, (outcome, extreme), chosen)
    except FileError:
        raise
    except TailBinaryError as error:
        raise type(error)(f"{file}: {error}") from error
    click.echo(
        outputs.to_json({"model": model} | result.to_dict()) if as_json else result.summary()
    )


def _read(
    file: Path, outcome: str, extreme: str, chosen: dict[str, Any], reading: dict[str, Any]
) -> pd.DataFrame:
    """A control such as log(size) is a column if the file has it, and else a formula."""
    from tailbinary.design.controls import split_controls, variables_of
    from tailbinary.files import read_columns

    def read(controls: list[str]) -> pd.DataFrame:
        unit, weights = ([chosen[key]] if key in chosen else [] for key in ("unit", "weights"))
        return read_columns(
            file,
            outcome=outcome,
            numeric=[extreme, *chosen.get("signals", ()), *weights],
            terms=[*chosen.get("covariates", ()), *controls],
            labels=[*unit, *chosen.get("cluster", ())],
            time=chosen.get("time"),
            event=chosen.get("event"),
            **reading,
        )

    controls = list(chosen.get("controls", ()))
    columns, formula = split_controls(controls, ())
    if formula:
        with suppress(FileError):
            return read(controls)
    return read([*map(str, columns), *variables_of(formula)])


def _default_model(data: pd.DataFrame, chosen: dict[str, Any], files: outputs.Files) -> str:
    if "unit" not in chosen:
        return "logit" if {"controls", "time_effects"} & set(chosen) else "cross-section"
    units = data.groupby(chosen["unit"], observed=True)
    by_unit = [*chosen.get("cluster", ()), *([chosen["weights"]] if "weights" in chosen else [])]
    needs_panel = (
        files.predictions
        or {"lags", "bias_correction"} & set(chosen)
        or any(units[name].nunique().max() > 1 for name in by_unit)
    )
    return "panel" if needs_panel or units.size().median() >= LONG_PANEL else "conditional"


def _check_options(model: str, chosen: dict[str, Any]) -> None:
    accepted = inspect.signature(getattr(tb, MODELS[model])).parameters
    idle = () if chosen.get("x_lag") else _ONLY_FOR_X_LAG.get(model, ())
    for name in chosen:
        if name not in accepted or name in idle:
            suggested = (key for key in MODELS if key != model and MODELS[key] in takers(name))
            others = " or ".join(
                key for key in suggested if name not in _ONLY_FOR_X_LAG.get(key, ())
            )
            raise click.UsageError(
                f"the {model} model takes no {options.flag(name)}: drop it, or set --model {others}"
            )
    for name, parameter in accepted.items():
        required = parameter.kind is parameter.KEYWORD_ONLY and parameter.default is parameter.empty
        if required and name not in chosen:
            raise click.UsageError(
                f"the {model} model needs {options.flag(name)}: name that column"
            )
