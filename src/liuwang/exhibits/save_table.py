"""A table, as LaTeX and as a web page."""

from pathlib import Path

from liuwang.exhibits import pages
from liuwang.exhibits.build import SYNTHETIC
from liuwang.exhibits.parts import Grid
from liuwang.workflow.jobs import save_text
from tailbinary.results import latex


def save_table(
    grid: Grid, marks: list[str], number: str, caption: str, tex: str, page: str
) -> None:
    notes = " ".join([*(rf"\textbf{{{mark}}}" for mark in marks), grid.notes])
    caption += " (synthetic data)" if SYNTHETIC in marks else ""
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
