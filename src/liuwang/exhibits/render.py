"""An exhibit's function, run on its results and saved with a word on where its data came from."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from liuwang.exhibits import pages
from liuwang.exhibits.catalog import EXHIBITS, Exhibit
from liuwang.exhibits.parts import Grid
from liuwang.jobs import atomic, load_results, save_text
from tailbinary.results import latex

SYNTHETIC = "Synthetic data: generated banks, not real ones."
STAND_IN = "Stand-in outcome: net charge-offs on all loans (ALL), not the paper's RRE."
EXTENSION = "Our extension: not in the paper."


def write_table(
    number: str, inputs: Mapping[str, str], arguments: Mapping[str, Any], tex: str, page: str
) -> None:
    exhibit, grid, marks = _build(number, inputs, arguments)
    assert isinstance(grid, Grid)
    notes = " ".join([*(rf"\textbf{{{mark}}}" for mark in marks), grid.notes])
    caption = exhibit.caption + (" (synthetic data)" if SYNTHETIC in marks else "")
    text = latex.table(
        grid.header,
        grid.body,
        align=grid.align,
        caption=caption,
        notes=notes,
        label=f"tab:{Path(tex).stem}",
        setup=grid.setup,
        long=grid.long,
    )
    save_text(text, tex)
    save_text(pages.table(grid, f"{number}. {caption}", notes), page)


def draw_figure(number: str, inputs: Mapping[str, str], pdf: str, png: str) -> None:
    import matplotlib.style

    with matplotlib.style.context(Path(__file__).with_name("matplotlibrc")):
        _, figure, marks = _build(number, inputs, {})
        if marks:
            figure.supxlabel(
                "\n".join(marks), x=0.01, ha="left", size=8, weight="bold", color="#8B1A1A"
            )
        for path, metadata in ((pdf, {"CreationDate": None}), (png, None)):
            with atomic(path) as scratch:
                figure.savefig(scratch, metadata=metadata)


def _build(
    number: str, inputs: Mapping[str, str], arguments: Mapping[str, Any]
) -> tuple[Exhibit, Any, list[str]]:
    exhibit = next(exhibit for exhibit in EXHIBITS if exhibit.number == number)
    tables = {name: load_results(path) for name, path in inputs.items()}
    function = getattr(import_module(exhibit.module), exhibit.function.split(".")[1])
    return exhibit, function(**tables, **arguments), _marks(exhibit, list(tables.values()))


def _marks(exhibit: Exhibit, tables: list[pd.DataFrame]) -> list[str]:
    """Read off the results themselves, so that no exhibit can be drawn without them."""

    def holds(column: str, value: str) -> bool:
        return any(column in table and (table[column] == value).any() for table in tables)

    marks = {
        SYNTHETIC if exhibit.per_study else "Simulated data.": holds("data", "synthetic"),
        STAND_IN: holds("loan", "ALL"),
        EXTENSION: " E." in exhibit.number,
    }
    return [mark for mark, applies in marks.items() if applies]
