"""The PDF's opening page, and the page of its rules, as LaTeX."""

import re
from collections.abc import Collection, Iterator, Sequence

from liuwang.report import wording
from liuwang.report.wording import Part
from tailbinary.results.latex import escape

_COLOURS = {wording.HOLDS: "075A3C", wording.IN_PART: "8A5A00", wording.FAILS: "A01818"}
_LABEL = re.compile(r"[A-Z][a-z' -]+:")  # such as "Synthetic data:"


def opening(study: str, parts: Sequence[Part], exhibits: Collection[str]) -> Iterator[str]:
    """One page whatever the results: it is shrunk if it has to be."""
    yield r"\newgeometry{hmargin=0.6in,top=0.5in,bottom=0.75in}"
    yield r"\pdfbookmark[1]{Verdicts}{verdicts}\setbox0\vbox{"
    yield rf"\begin{{center}}{{\large\bfseries {wording.TITLE}}}\\[0.5ex]"
    yield rf"{wording.BYLINE} The banks are those of the study \texttt{{{escape(study)}}}."
    yield rf"\end{{center}}\footnotesize {_text(wording.SYMBOLS)}"
    yield r"Each verdict is computed by a rule on page~\pageref{rules}.\par"
    for part in parts:
        yield rf"\medskip{{\small\textbf{{{_text(part.name)}.}} {part.tally}}}\par"
        yield _LABEL.sub(r"\\textbf{\g<0>}", _text(part.scope)) + r"\par\smallskip"
        yield rf"\begin{{tabular}}{{{_columns(0.285, 0.54, 0.135)}}}\toprule"
        yield r"The paper's claim & Our evidence & Verdict \\\midrule"
        for row in part.rows:
            number, colour = row["exhibit"], _COLOURS.get(row["verdict"], "59636D")
            yield r"\addlinespace[0.7ex]" * (row is not part.rows[0])
            link = rf" \hyperlink{{{number}}}{{{number.replace(' ', '~')}}}" * (number in exhibits)
            yield (
                rf"{_text(row['claim'])} (\S{row['section']}) & "
                rf"{_text(row['evidence'])}{link} & "
                rf"\leavevmode\textcolor[HTML]{{{colour}}}{{{_verdict(row['verdict'])}}}\\"
            )
        yield r"\bottomrule\end{tabular}\par"
    yield r"}\ifdim\dimexpr\ht0+\dp0>0.99\textheight"
    yield r"\centerline{\resizebox*{!}{0.99\textheight}{\box0}}\else\box0\fi\restoregeometry"


def rules(parts: Sequence[Part]) -> Iterator[str]:
    yield rf"\label{{rules}}{{\small {_text(wording.GENERAL_RULE)}\par}}\begingroup\footnotesize"
    yield rf"\begin{{longtable}}{{{_columns(0.28, 0.69)}}}"
    yield r"\toprule The paper's claim & Its checks and cases \\\midrule\endhead\bottomrule\endfoot"
    for row in (row for part in parts for row in part.rows):
        yield rf"{_text(row['claim'])} & {_text(row['rule'])} \\\addlinespace[0.7ex]"
    yield r"\end{longtable}\endgroup"


def _columns(*shares: float) -> str:
    columns = (rf">{{\raggedright\arraybackslash}}p{{{share}\textwidth}}" for share in shares)
    return "@{}" + r"@{\hspace{0.02\textwidth}}".join(columns) + "@{}"


def _verdict(verdict: str) -> str:
    return _text(verdict) if verdict == wording.UNTESTED else rf"\textbf{{{_text(verdict)}}}"


def _text(plain: str) -> str:
    return wording.with_minus(escape(plain), "$-$")
