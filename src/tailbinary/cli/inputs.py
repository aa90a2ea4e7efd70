"""The file that a command reads, with the options that say how."""

from __future__ import annotations

from collections.abc import Container, Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tailbinary.cli.options import once, together
from tailbinary.design.spec import KEYWORDS
from tailbinary.files.content import unpack

if TYPE_CHECKING:
    import pandas as pd

    from tailbinary.design.matrix import Design

file_and_columns = together(
    click.argument("file", type=click.Path(path_type=Path)),
    once(
        "--formula",
        metavar="TEXT",
        help="The whole model, such as 'default ~ tail(leverage) + np.log(size) | firm + "
        "state^quarter'. tail() marks X. Fixed effects follow the bar, and the first is the unit.",
    ),
    once("--outcome", metavar="COLUMN", help="The column of the yes/no outcome, Y."),
    once("--extreme", metavar="COLUMN", help="The heavy-tailed covariate, X."),
)
format_options = together(
    once("--sheet", help="Read this sheet of a workbook, by its title or its number from 1."),
    once("--encoding", help="The file's text encoding, such as cp1252."),
    once(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark of numbers in the file."
    ),
    once(
        "--date-order",
        type=click.Choice(["dmy", "mdy"]),
        help="Whether the day or the month comes first in a date like 01/02/2009.",
    ),
)


def refuse_early(file: Path, given: dict[str, Any]) -> None:
    """A model named twice or not at all, or a file too large, is refused before slow imports."""
    for name in ("outcome", "extreme"):
        if given["formula"] is None and given[name] is None:
            raise click.UsageError(f"Missing option '--{name}': give it, or give a --formula.")
        if given["formula"] is not None and given[name] is not None:
            raise click.UsageError(f"--formula names the columns itself: drop --{name}")
    if file.is_file():
        unpack(file)


def read(file: Path, given: dict[str, Any]) -> tuple[pd.DataFrame, str, str, dict[str, Any]]:
    """The columns that the options name; the outcome and X; and the model's keywords."""
    formula, outcome, extreme = (given.pop(key) for key in ("formula", "outcome", "extreme"))
    reading = {key: given.pop(key) for key in ("sheet", "encoding", "decimal", "date_order")}
    chosen = {key: value for key, value in given.items() if value not in (None, ())}
    has_choices = (key for key in chosen if isinstance(KEYWORDS[key].kind, tuple))
    chosen |= {key: None for key in has_choices if chosen[key] == "none"}
    if isinstance(chosen.get("cutoff"), str) and chosen["cutoff"] != "auto":
        raise click.UsageError(f"--cutoff {chosen['cutoff']!r} is neither a number nor 'auto'")
    if formula is not None:
        from tailbinary.design.formulas.model import spelt_out

        outcome, extreme, chosen = spelt_out(formula, chosen)
    data = _read(file, outcome, extreme, chosen, reading, has_formula=formula is not None)
    data.index += 1  # so that messages count rows from 1
    return data, outcome, extreme, chosen


def read_for(
    design: Design, file: Path, keep: tuple[str, ...], reading: dict[str, Any]
) -> pd.DataFrame:
    """Rows to predict: those of the model's columns that the file has, and the columns to keep."""
    from tailbinary.design import terms
    from tailbinary.files import read_columns
    from tailbinary.files.failures import AbsentColumnsError

    spec = design.spec
    uses = {} if design.terms else terms.uses(spec.formulas)
    for name, own in (pair for coded in design.terms for pair in coded.settled_uses.items()):
        uses.setdefault(str(name), set()).update(own)
    named = spec.columns() | {"absorb": tuple(name for own in spec.absorb for name in own)}
    holds = {key: str(own.holds) for key, own in KEYWORDS.items() if key != "cluster"}
    holds |= {"extreme": "numbers"} | ({"outcome": "outcome"} if spec.reads_past else {})

    def read(absent: Container[str], others: bool) -> pd.DataFrame:
        def holding(what: str) -> list[str]:
            own = (str(name) for key in named if holds.get(key) == what for name in named[key])
            return [name for name in own if name not in absent]

        return read_columns(
            file,
            outcome=next(iter(holding("outcome")), None),
            numeric=holding("numbers"),
            terms=[name for name in holding("terms") if name not in uses],
            in_formula={name: own for name, own in uses.items() if name not in absent},
            labels=[*keep, *holding("labels")],
            time=next(iter(holding("times")), None),
            event=spec.event,
            others=others,
            **reading,
        )

    try:
        data = read((), others=not keep)
    except AbsentColumnsError as error:  # the prediction then says if it needs one of them
        data = read(error.columns, others=not keep)
    data.index += 1  # so that messages count rows from 1
    return data.rename(columns={str(name): name for own in named.values() for name in own})


def _read(
    file: Path,
    outcome: str,
    extreme: str,
    chosen: dict[str, Any],
    reading: dict[str, Any],
    *,
    has_formula: bool,
) -> pd.DataFrame:
    """A control such as log(size) is a column if the file has it, and else a formula."""
    from tailbinary.design import terms
    from tailbinary.design.effect_sets import crossed
    from tailbinary.files import read_columns
    from tailbinary.files.failures import AbsentColumnsError

    def holding(what: str, named: dict[str, Any]) -> list[str]:
        own = (named[key] for key in KEYWORDS if key in named and KEYWORDS[key].holds == what)
        return [name for given in own for name in ([given] if isinstance(given, str) else given)]

    def read(columns: Container[Hashable]) -> pd.DataFrame:
        """On the premise that these entries, and no others, are names of columns."""
        controls, formula = terms.split(chosen.get("controls", ()), columns)
        covariates, interactions = terms.split(
            chosen.get("covariates", ()), columns, terms.ONE_TERM
        )
        absorb = [name for entry in chosen.get("absorb", ()) for name in crossed(entry, columns)]
        named = chosen | {"controls": controls, "covariates": covariates, "absorb": absorb}
        in_formula = terms.uses(" + ".join(filter(None, (interactions, formula))))
        data = read_columns(
            file,
            outcome=outcome,
            numeric=[extreme, *holding("numbers", named)],
            terms=holding("terms", named),
            in_formula=in_formula,
            labels=holding("labels", named),
            time=chosen.get("time"),
            event=named.get("event"),
            **reading,
        )
        if has_formula:
            return data
        # Under --control a level is named as in C(sector)[T.2.0], which programs may look up.
        whole = data[[name for name in in_formula if name != named.get("time")]].select_dtypes(int)
        return data.astype({name: float for name in whole if whole[name].abs().max() < 2**53})

    entries = {*holding("terms", chosen), *holding("labels", chosen)}
    columns = {entry for entry in entries if isinstance(entry, str)}
    try:
        return read(columns)
    except AbsentColumnsError as error:
        return read(columns.difference(error.columns))
