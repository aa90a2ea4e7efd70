"""The page as one file, which asks for no other."""

import base64
from collections.abc import Mapping
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup

from liuwang.exhibits import markup, pages
from liuwang.exhibits.build import marks
from liuwang.exhibits.catalog import EXHIBITS, Exhibit
from liuwang.page import county_map
from liuwang.report import wording

# Shown in this order, after the opening figure. The others are folded away.
MAIN = (
    "Figure E.6",
    "Figure E.7",
    "Table E.9",
    "Table 4",
    "Table E.10",
    "Figure E.10",
    "Figure 5",
    "Table 3",
    "Figure 3",
)


def render(
    study: str,
    files: Mapping[str, str],
    verdicts: pd.DataFrame,
    summary: pd.DataFrame,
    forecasts: pd.DataFrame,
    scenario: pd.DataFrame,
    shapes: pd.DataFrame,
) -> str:
    """`files` has each exhibit's web page or PNG, by its number."""
    shown = {e.number: _exhibit(e, Path(files[e.number])) for e in EXHIBITS if e.number in files}
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["minus"] = lambda text: wording.with_minus(text, "\N{MINUS SIGN}")
    rows = verdicts.to_dict("records")
    return environment.from_string(_beside("page.html")).render(
        wording=wording,
        study=study,
        marks=marks([forecasts]),
        summary=summary.to_dict("records"),
        parts=wording.parts(rows),
        sample=forecasts.iloc[0].to_dict(),
        map=county_map.describe(forecasts, scenario, shapes),
        shown=shown,
        main=[number for number in MAIN if number in shown],
        style=Markup(_beside("page.css")),
        script=Markup(_beside("page.js")),
    )


def _exhibit(exhibit: Exhibit, file: Path) -> dict[str, str]:
    """What is marked as HTML here was escaped by `markup.to_html`."""
    body: dict[str, str]
    if exhibit.is_table:
        table, notes = pages.contents(file.read_text(encoding="utf-8"))
        body = {"table": Markup(table), "notes": Markup(notes)}
    else:
        image = base64.b64encode(file.read_bytes()).decode()
        body = {"image": image, "notes": Markup(markup.to_html(exhibit.note))}
    return body | {"caption": Markup(markup.to_html(exhibit.caption))}


def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
