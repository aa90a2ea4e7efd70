"""A table as a web page, for `snakemake --report`."""

from liuwang.exhibits.markup import to_html, to_plain
from liuwang.exhibits.parts import Grid
from tailbinary.results import latex

_STYLE = (
    "body{font-family:serif;margin:2em}table{border-collapse:collapse;border-block:2px solid}"
    "thead{border-bottom:1px solid}td,th{padding:.15em .7em;text-align:right}"
    "td:first-child,th:first-child{text-align:left}[colspan]{text-align:center}"
    ".rule{border-top:1px solid}p{max-width:60em}"
)


def table(grid: Grid, caption: str, notes: str) -> str:
    head = "".join(_row(row, "th") for row in grid.header)
    body = "".join(_row(row, "td") for row in grid.body)
    return (
        f'<!DOCTYPE html><meta charset="utf-8"><title>{to_plain(caption)}</title>'
        f"<style>{_STYLE}</style>"
        f"<h3>{to_html(caption)}</h3><table><thead>{head}</thead><tbody>{body}</tbody></table>"
        f"<p>{to_html(notes)}</p>\n"
    )


def _row(row: latex.Row, tag: str) -> str:
    if row is latex.RULE or row is latex.GAP:
        return f'<tr class="{"rule" if row is latex.RULE else "gap"}"><td></td></tr>'
    spans = [cell if isinstance(cell, latex.Span) else latex.Span(cell, 1) for cell in row]
    widths = [f' colspan="{span.width}"' if span.width > 1 else "" for span in spans]
    cells = (
        f"<{tag}{width}>{to_html(span.text)}</{tag}>"
        for span, width in zip(spans, widths, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
