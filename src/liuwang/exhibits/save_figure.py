"""A figure in the project's style, as PDF and PNG."""

from contextlib import AbstractContextManager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from liuwang.workflow.jobs import atomic


def style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(fname=Path(__file__).with_name("matplotlibrc"))


def save_figure(figure: Figure, marks: list[str], pdf: str, png: str) -> None:
    if marks:
        text = "\n".join(marks)
        figure.supxlabel(text, x=0.01, ha="left", size=8, weight="bold", color="#8B1A1A")
    for path, metadata in ((png, None), (pdf, {"CreationDate": None})):
        with atomic(path) as scratch:
            figure.savefig(scratch, metadata=metadata)
        figure.set_layout_engine("none")  # the second file keeps the first's layout
