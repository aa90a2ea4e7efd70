"""Every exhibit in one PDF."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from liuwang.errors import StudyError
from liuwang.exhibits.catalog import EXHIBITS, Exhibit
from liuwang.jobs import atomic, logger

_PACKAGES = ("booktabs", "longtable", "graphicx", "geometry", "lmodern")
_PARTS = {
    "": "The paper's exhibits",
    "A": "The paper's appendix",
    "E": "Extensions, not in the paper",
    "R": "Replication report",
}
_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,booktabs,longtable,graphicx}
\usepackage[letterpaper,margin=0.9in]{geometry}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\LTpost}{\medskipamount}
\setlength{\parindent}{0pt}
\raggedbottom
\pdftrailerid{}
% Exhibits stay in their order: nothing floats, and a page breaks only between them.
\makeatletter
\newenvironment{fixed}[1]{\par\noindent\minipage{\textwidth}\def\@captype{#1}}{\endminipage\par}
\renewenvironment{table}[1][]{\fixed{table}}{\endfixed}
\makeatother
"""


def has_latex() -> bool:
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return False
    found = subprocess.run(
        ["kpsewhich", *(f"{name}.sty" for name in _PACKAGES)], capture_output=True, check=False
    )
    return len(found.stdout.splitlines()) == len(_PACKAGES)


def compile_pdf(numbers: Sequence[str], study: str, synthetic: bool, path: str) -> None:
    if not has_latex():
        raise StudyError(
            f"{path} needs pdflatex with the packages {', '.join(_PACKAGES)}. Install TeX Live "
            "(on Debian, texlive-latex-recommended and lmodern); every other target builds "
            "without it."
        )
    exhibits = [exhibit for exhibit in EXHIBITS if exhibit.number in numbers]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "exhibits.tex")
        source.write_text("\n".join(_lines(exhibits, study, synthetic)), encoding="utf-8")
        command = [
            "pdflatex",
            "-interaction=nonstopmode",
            "-halt-on-error",
            f"-output-directory={folder}",
            str(source),
        ]
        # A fixed date makes the file the same on every run.
        fixed_date = os.environ | {"SOURCE_DATE_EPOCH": "0"}
        for _ in range(3):  # long tables learn their widths from the pass before
            done = subprocess.run(
                command,
                capture_output=True,
                text=True,
                errors="replace",
                env=fixed_date,
                check=False,
            )
            if done.returncode or "Rerun" not in done.stdout:
                break
        logger.info("%s", done.stdout)
        if done.returncode:
            raise StudyError(f"pdflatex could not compile {path}. This rule's log has its output.")
        with atomic(path) as scratch:
            shutil.copyfile(source.with_suffix(".pdf"), scratch)


def _lines(exhibits: Sequence[Exhibit], study: str, synthetic: bool) -> Iterator[str]:
    banks = "Its banks are generated, so its numbers say nothing of real ones." if synthetic else ""
    yield from (_PREAMBLE, r"\begin{document}", r"\begin{center}")
    yield r"{\Large Binary Outcome Models with Extreme Covariates}\\[1ex]"
    yield r"A replication of Liu and Wang (arXiv 2502.16041), by \texttt{tailbinary}.\\"
    yield rf"The application is the study \texttt{{\detokenize{{{study}}}}}. {banks}\end{{center}}"
    previous = None
    for exhibit in exhibits:
        label = exhibit.number.split()[1]
        if (part := label.rpartition(".")[0]) != previous:
            yield (r"\clearpage" if part else "") + rf"\section*{{{_PARTS[part]}}}"
        previous, file = part, exhibit.files(study)[0]
        if exhibit.is_table:
            yield rf"\renewcommand{{\thetable}}{{{label}}}\input{{{file}}}"
        else:
            yield rf"\renewcommand{{\thefigure}}{{{label}}}\begin{{fixed}}{{figure}}\centering"
            yield rf"\caption{{{exhibit.caption}}}\medskip"
            yield rf"\includegraphics[scale=0.9]{{{file}}}\par\smallskip"
            yield (
                r"\parbox{\linewidth}{\footnotesize\emph{Notes:} "
                rf"{exhibit.note}}}\end{{fixed}}"
            )
        yield r"\par\vspace{2em}"
    yield r"\end{document}"
