"""How a fit is shown: as text, in a notebook, and in LaTeX."""

import html
import textwrap
from dataclasses import dataclass

import pandas as pd

from tailbinary.results import latex

_WIDTH = 78
_HEADINGS = ("Estimate", "Std. error", "p-value", "[2.5%", "97.5%]")


class Summary(str):
    """Text that shows as itself at a prompt, and as a table in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


@dataclass(frozen=True)
class Contents:
    title: str
    facts: list[tuple[str, str]]
    table: pd.DataFrame
    notes: list[str]

    def summary(self) -> Summary:
        indent = max(len(label) for label, _ in self.facts) + 2
        lines = [self.title, "=" * _WIDTH, *(f"{k + ':':{indent}}{v}" for k, v in self.facts)]
        page = [
            f"<h4>{html.escape(self.title)}</h4>",
            pd.DataFrame(self.facts).to_html(header=False, index=False),
        ]
        if len(self.table):
            shown = self.table.set_axis(_HEADINGS, axis=1).map(_figure)
            lines += ["-" * _WIDTH, shown.to_string(col_space=10)]
            page.append(shown.to_html())
        lines.append("=" * _WIDTH)
        lines += [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in self.notes]
        page += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        summary = Summary("\n".join(lines))
        summary.html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(page)}</div>'
        return summary

    def to_latex(self, caption: str | None, label: str, digits: int) -> str:
        body: list[latex.Row] = [
            [
                latex.escape(name),
                latex.estimate(row.estimate, digits, latex.stars(row.p_value)),
                *(latex.estimate(row[key], digits) for key in ("std_error", "lower", "upper")),
            ]
            for name, row in self.table.iterrows()
        ]
        notes = " ".join([*(f"{key}: {value}." for key, value in self.facts), *self.notes])
        return latex.table(
            [["", "Estimate", "Std.\\ error", latex.Span(r"95\% interval", 2)]],
            body,
            align="lr@{\\qquad}rrr",
            caption=latex.escape(self.title) if caption is None else caption,
            label=label,
            notes=f"{latex.escape(notes)} {latex.STARS_NOTE}",
        )


def _figure(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 or value == 0 else f"{value:.2e}"
