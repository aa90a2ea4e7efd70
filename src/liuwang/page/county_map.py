"""What the interactive map shows: each county's outline, banks, fall in prices and forecasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_UNIT = 250  # metres in a step of the drawing
_SHADES = 10
# The library's statuses, as a reader of the map would put them. Any other is shown as it is.
_REASONS = {
    "outside the tail": "prices did not fall enough to reach the tail",
    "unit never switches": "the outcome never changed in the tail",
    "unit not in the fit": "no earlier quarter was in the tail",
}


@dataclass(frozen=True)
class Layer:
    key: str
    label: str
    note: str
    banks: pd.DataFrame  # `county`, `value`, and the `status` of a bank without a value
    measure: str = "Probability of high risk"
    lacking: str = "No forecast"
    fall: float | None = None  # in a scenario, every county's


def describe(
    forecasts: pd.DataFrame, scenario: pd.DataFrame, shapes: pd.DataFrame
) -> dict[str, Any]:
    """`data` is for the page's script, and the rest for its markup."""
    rings = shapes.dropna(subset="county")
    names = rings.drop_duplicates("county").set_index("county")[["name", "state"]]
    banks = forecasts.groupby("county").fall.agg(banks="size", fall="mean")
    counties = names.join(banks).fillna({"banks": 0}).astype({"banks": int})
    counties["fall"] = counties.fall.map("{:z.2f}".format, na_action="ignore").fillna("")
    outlines = _outlines(rings).groupby(rings.county).sum()
    x, y = (np.concatenate(shapes[axis].to_list()) // _UNIT for axis in "xy")
    margin = np.ptp(x) // 100
    box = x.min() - margin, -y.max() - margin, np.ptp(x) + 2 * margin, np.ptp(y) + 2 * margin
    layers = [_summary(layer, names.index) for layer in _layers(forecasts, scenario)]
    return {
        "box": " ".join(map(str, box)),
        "outlines": outlines.to_dict(),
        "borders": "".join(_outlines(shapes[shapes.county.isna()])),
        "shades": range(_SHADES),
        "data": {"counties": counties.to_dict("index"), "layers": layers},
    }


def _layers(forecasts: pd.DataFrame, scenario: pd.DataFrame) -> list[Layer]:
    def forecast(name: str) -> pd.DataFrame:
        return forecasts.assign(value=forecasts[name], status=forecasts[f"{name}_status"])

    def if_made(key: str, label: str, note: str) -> list[Layer]:
        """An earlier release's results lack this forecast."""
        return [Layer(key, label, note, forecast(key))] if key in forecasts else []

    fall, share = scenario[["house_price_fall", "share_of_history_beyond"]].iloc[0]
    return [
        Layer(
            "tail",
            "The paper's estimator",
            "It forecasts a bank only if prices fell enough to reach the tail, and its outcome "
            "has changed between earlier quarters in the tail.",
            forecast("tail"),
        ),
        Layer(
            "tail_dynamic",
            "Our forecaster, in the tail",
            "Our extension also uses a bank's own history, and forecasts every bank in the tail.",
            forecast("tail_dynamic"),
        ),
        *if_made(
            "every_bank",
            "Every bank",
            "Our dynamic forecaster, extended below the cutoff, so that it forecasts a bank "
            "whether or not its house prices fell enough to reach the tail.",
        ),
        Layer(
            "scenario",
            f"If prices fell {fall:g}%",
            f"The dynamic forecaster, had prices fallen by {fall:g}% everywhere in one quarter, "
            f"as they did in {share:.1%} of past bank-quarters. It is a conditional forecast, not "
            "a causal effect.",
            scenario.assign(value=scenario.probability, status="a covariate is missing"),
            fall=float(fall),
        ),
        Layer(
            "outcome",
            "What happened",
            "The outcome of every bank in that quarter, whether it was in the tail or not.",
            forecasts.assign(value=forecasts.y, status="no charge-off rate was reported"),
            measure="Share of banks at high risk",
            lacking="No outcome",
        ),
    ]


def _summary(layer: Layer, mapped: pd.Index) -> dict[str, Any]:
    known = layer.banks.dropna(subset="value")
    means = known.groupby("county").value.agg(["mean", "size"])
    counted = f"{len(known):,} banks in {len(means):,} counties"
    if unmapped := (~known.county.isin(mapped)).sum():
        counted += f", of which {unmapped:,} are in counties not on the map"
    without = layer.banks[~layer.banks.county.isin(means.index)].fillna({"status": "unknown"})
    reasons = without.status.replace(_REASONS).groupby(without.county).unique().map(", or ".join)
    return {key: value for key, value in vars(layer).items() if key != "banks"} | {
        "counted": counted,
        "values": {
            county: {
                "mean": f"{mean:.3f}",
                "banks": n,
                "shade": min(int(mean * _SHADES), _SHADES - 1),
            }
            for county, mean, n in means.itertuples()
        },
        "reasons": reasons.to_dict(),
    }


def _outlines(lines: pd.DataFrame) -> pd.Series:
    """SVG paths. Steps from point to point take half the room of the points."""

    def path(x: np.ndarray, y: np.ndarray) -> str:
        points = np.column_stack([x // _UNIT, -(y // _UNIT)])
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        return f"M{points[0, 0]} {points[0, 1]}l{steps}".replace(" -", "-")

    return pd.Series(map(path, lines.x, lines.y), lines.index, dtype=object)
