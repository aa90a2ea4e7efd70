"""What the labels of Stata's and SPSS's codes mean for a column in each role."""

import re
import warnings
from dataclasses import replace

import pandas as pd

from tailbinary.files.table import Table
from tailbinary.parse import outcomes
from tailbinary.parse.cells import NO_NAME, Cells, listed, spell

_NO_ANSWER = re.compile(
    r"missing|refus|(don.?t|do not) know|unknown|not (applicable|ascertained|available|stated)"
    r"|no (answer|response)|inapplicable|^(n/?a|dk|niu)$",
    re.IGNORECASE,
)


def as_outcome(table: Table, column: str, event: object) -> Cells:
    """The labels where they tell which code is the event, and else the codes."""
    cells = table.column(column)
    if not (labels := _of(table, cells)).count():
        return cells
    text = labels.fillna(cells.text)
    if event is None:
        in_words = not outcomes.meanings(text[~text.isin(NO_NAME)]).hasnans
        by_label = in_words or outcomes.meanings(cells.text).hasnans
    else:
        by_code = outcomes.equal_to(cells.text, event)
        by_label = outcomes.equal_to(text, event).any() or not by_code.any()
        _warn_of_no_answer(table, cells, labels)
    if not by_label:
        return cells
    labelled = table.cells.assign(**{column: cells.spread(text)})
    return replace(table, cells=labelled).column(column)


def as_term(table: Table, column: str) -> Cells:
    """A categorical in the order of the codes, if there are over two and each has a label."""
    cells = table.column(column)
    if not _name_categories(cells, labels := _of(table, cells)):
        _warn_of_no_answer(table, cells, labels)
        return cells
    labels = labels.mask(labels.duplicated(keep=False), labels + " (" + cells.text + ")")
    kind = pd.CategoricalDtype(labels.iloc[cells.values.argsort()])
    return replace(cells, series=cells.spread(labels.astype(kind)))


def as_amount(table: Table, column: str) -> Cells:
    cells = table.column(column)
    if _name_categories(cells, labels := _of(table, cells)):
        cause = f"is no amount, but the code of a category ({listed(labels.tolist(), 3)})"
        cure = "Name a column of amounts, or remove the value labels if the codes are amounts"
        cells.reject(labels.notna(), cause, cure)
    _warn_of_no_answer(table, cells, labels)
    return cells


def _of(table: Table, cells: Cells) -> pd.Series:
    """The label of each distinct value, or NaN. Empty if the column has no labels."""
    labels = table.value_labels.get(cells.name)
    found = [labels.get(code, "").strip() or None for code in cells.values] if labels else []
    return pd.Series(found, dtype="str")


def _name_categories(cells: Cells, labels: pd.Series) -> bool:
    return len(labels) > 2 and not labels.hasnans and not labels.equals(cells.text)


def _warn_of_no_answer(table: Table, cells: Cells, labels: pd.Series) -> None:
    for place, label in labels.dropna().items():
        if _NO_ANSWER.search(label):
            warnings.warn(
                f"{table.name}: {cells.name!r} has the code {spell(cells.values[place])}, labelled "
                f"{label!r}, which counts as a value like any other: make it missing if it is none",
                stacklevel=2,
            )
