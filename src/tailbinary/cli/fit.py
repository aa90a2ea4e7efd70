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
from tailbinary.design.spec import KEYWORDS, MODELS
from tailbinary.errors import FileError, InferenceWarning, TailBinaryError
from tailbinary.files.content import unpack

if TYPE_CHECKING:
    import pandas as pd

    from tailbinary.cli import outputs

LONG_PANEL = 20  # rows a unit, at the median
_ONLY_FOR_X_LAG = {"cross-section": ("unit", "time"), "logit": ("unit",)}

_OUTPUT = click.Path(dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@once(
    "--formula",
    metavar="TEXT",
    help="The whole model, such as 'default ~ tail(leverage) + np.log(size) | firm + "
    "state^quarter'. tail() marks X. Fixed effects follow the bar, and the first is the unit.",
)
@once("--outcome", metavar="COLUMN", help="The column of the yes/no outcome, Y.")
@once("--extreme", metavar="COLUMN", help="The heavy-tailed covariate, X.")
@once(
    "--model",
    type=click.Choice(list(MODELS)),
    metavar="NAME",
    help=f"The estimator: {', '.join(MODELS)}. Without --unit the default is cross-section, or "
    "logit if an option needs it. With --unit it is conditional, or panel if an option needs it or "
    f"the median unit has {LONG_PANEL} rows.",
)
@options.keywords
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the summary.")
@once("--table", type=_OUTPUT, help="Write the estimates as a LaTeX table.")
@once(
    "--predictions",
    type=_OUTPUT,
    help="Write each row's prediction to a .csv, .tsv, .xlsx or .parquet file.",
)
@once("--plots", type=_FOLDER, help="Write diagnostic plots to this folder.")
@once("--sheet", help="Read this sheet of a workbook, by its title or its number from 1.")
@once("--encoding", help="The file's text encoding, such as cp1252.")
@once("--decimal", type=click.Choice([".", ","]), help="The decimal mark of numbers in the file.")
@once(
    "--date-order",
    type=click.Choice(["dmy", "mdy"]),
    help="Whether the day or the month comes first in a date like 01/02/2009.",
)
def fit(file: Path, formula: str | None, model: str | None, as_json: bool, **given: Any) -> None:
    """Estimate how an extreme covariate, X, changes the probability of a yes/no outcome, Y.

    Where X is beyond a cutoff, the log-odds of Y = 1 are linear in log X. FILE holds the data as
    text, Excel, Stata, SAS, SPSS, Parquet or Feather.
    """
    outcome, extreme = given.pop("outcome"), given.pop("extreme")
    for flag, column in (("--outcome", outcome), ("--extreme", extreme)):
        if formula is None and column is None:
            raise click.UsageError(f"Missing option '{flag}': give it, or give a --formula.")
        if formula is not None and column is not None:
            raise click.UsageError(f"--formula names the columns itself: drop {flag}")
    if file.is_file():
        unpack(file)  # refuses one that is too large, before anything slow is imported
    from tailbinary.cli import outputs

    reading = {key: given.pop(key) for key in ("sheet", "encoding", "decimal", "date_order")}
    files = outputs.Files(file, *(given.pop(key) for key in ("table", "predictions", "plots")))
    chosen = {key: value for key, value in given.items() if value not in (None, ())}
    has_choices = (key for key in chosen if isinstance(KEYWORDS[key].kind, tuple))
    chosen |= {key: None for key in has_choices if chosen[key] == "none"}
    if isinstance(chosen.get("cutoff"), str) and chosen["cutoff"] != "auto":
        raise click.UsageError(f"--cutoff {chosen['cutoff']!r} is neither a number nor 'auto'")
    if formula is not None:
        from tailbinary.design.formulas.model import spelt_out

        outcome, extreme, chosen = spelt_out(formula, chosen)
        model = model or ("panel" if "unit" in chosen else "logit")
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
    from tailbinary.design import terms
    from tailbinary.design.effect_sets import crossed
    from tailbinary.files import read_columns

    def read(named: dict[str, Any]) -> pd.DataFrame:
        def holding(what: str) -> list[str]:
            own = (named[key] for key in KEYWORDS if key in named and KEYWORDS[key].holds == what)
            return [
                name for given in own for name in ([given] if isinstance(given, str) else given)
            ]

        return read_columns(
            file,
            outcome=outcome,
            numeric=[extreme, *holding("numbers")],
            terms=holding("terms"),
            labels=holding("labels"),
            time=named.get("time"),
            event=named.get("event"),
            **reading,
        )

    columns, formula = terms.split(chosen.get("controls", ()), ())
    covariates, interactions = terms.split(chosen.get("covariates", ()), (), terms.ONE_TERM)
    absorbed = [name for entry in chosen.get("absorb", ()) for name in crossed(entry, ())]
    if formula or interactions or absorbed != [*chosen.get("absorb", ())]:
        with suppress(FileError):
            if all(isinstance(entry, str) for entry in chosen.get("absorb", ())):
                return read(chosen)
    in_formulas = terms.variables(" + ".join(filter(None, (interactions, formula))))
    spelt = {"covariates": covariates, "controls": [*columns, *in_formulas], "absorb": absorbed}
    return read(chosen | spelt)


def _default_model(data: pd.DataFrame, chosen: dict[str, Any], files: outputs.Files) -> str:
    if "unit" not in chosen:
        return "logit" if {"controls", "time_effects", "absorb"} & set(chosen) else "cross-section"
    units = data.groupby(chosen["unit"], observed=True)
    by_unit = [*chosen.get("cluster", ()), *([chosen["weights"]] if "weights" in chosen else [])]
    needs_panel = (
        files.predictions
        or {"lags", "bias_correction", "absorb"} & set(chosen)
        or any(units[name].nunique().max() > 1 for name in by_unit)
    )
    return "panel" if needs_panel or units.size().median() >= LONG_PANEL else "conditional"


def _check_options(model: str, chosen: dict[str, Any]) -> None:
    from tailbinary.estimators._interface import takers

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
