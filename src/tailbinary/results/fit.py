"""What every fit returns, and how it is shown."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailbinary.data.rows import Sample
from tailbinary.results import latex
from tailbinary.results.estimates import Estimates

_WIDTH = 78
_HEADINGS = ("Estimate", "Std. error", "p-value", "[2.5%", "97.5%]")


class Summary(str):
    """Text that shows as itself at a prompt, and as a table in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Estimates):
    """A fit. `sample` says how many rows and units were used, and why the others were not."""

    title: str
    loglik: float | None
    sample: Sample
    details: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()

    def summary(self) -> Summary:
        facts, table, notes = self._facts(), self._table(), [*self._drops(), *self.notes]
        indent = max(len(label) for label, _ in facts) + 2
        lines = [self.title, "=" * _WIDTH, *(f"{k + ':':{indent}}{v}" for k, v in facts)]
        page = [
            f"<h4>{html.escape(self.title)}</h4>",
            pd.DataFrame(facts).to_html(header=False, index=False),
        ]
        if len(table):
            shown = table.set_axis(_HEADINGS, axis=1).map(_figure)
            lines += ["-" * _WIDTH, shown.to_string(col_space=10)]
            page.append(shown.to_html())
        lines += ["=" * _WIDTH, *(textwrap.fill(n, _WIDTH, subsequent_indent="  ") for n in notes)]
        page += [f"<p>{html.escape(note)}</p>" for note in notes]
        summary = Summary("\n".join(lines))
        summary.html = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(page)}</div>'
        return summary

    def to_latex(self, caption: str | None = None, label: str = "", digits: int = 3) -> str:
        """A table for the booktabs package. `caption` is LaTeX; column names are escaped."""
        body: list[latex.Row] = [
            [
                latex.escape(name),
                latex.number(row.estimate, digits, latex.stars(row.p_value)),
                *(latex.number(row[key], digits) for key in ("std_error", "lower", "upper")),
            ]
            for name, row in self._table().iterrows()
        ]
        facts = " ".join(f"{key}: {value}." for key, value in self._facts())
        notes = " ".join([facts, *self._drops(), *self.notes])
        return latex.table(
            [["", "Estimate", "Std.\\ error", latex.Span(r"95\% interval", 2)]],
            body,
            align="lr@{\\qquad}rrr",
            caption=latex.escape(self.title) if caption is None else caption,
            label=label,
            notes=f"{latex.escape(notes)} {latex.STARS_NOTE}",
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            **super().to_dict(),
            "loglik": self.loglik,
            "derived": self._derived().to_dict(orient="index"),
            "sample": self.sample.to_dict(),
            "details": dict(self.details),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html

    def _derived(self) -> pd.DataFrame:
        """Quantities that follow from the parameters, shown beneath them."""
        return self.to_frame().iloc[:0]

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.to_frame(), self._derived()])

    def _facts(self) -> list[tuple[str, str]]:
        sample = self.sample
        facts = [*self.details, ("Rows used", f"{sample.n_rows:,} of {sample.n_input_rows:,}")]
        if sample.n_input_units:
            facts.append(("Units used", f"{sample.n_units:,} of {sample.n_input_units:,}"))
        if self.loglik is not None:
            facts.append(("Log-likelihood", f"{self.loglik:,.2f}"))
        return facts

    def _drops(self) -> list[str]:
        return [
            f"Dropped {_count(drop.rows, 'row')}"
            + (f" and {_count(drop.units, 'unit')}" if drop.units else "")
            + f": {drop.reason}."
            for drop in self.sample.dropped
        ]


def _figure(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 or value == 0 else f"{value:.2e}"


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
