"""The Census Bureau's 2010 counties, projected and laid out for a map of the fifty states."""

from importlib.resources import files

import geopandas
import pandas as pd

from liuwang.panel import counties

_SHAPEFILE = files("_plotly_geo") / "package_data" / "gz_2010_us_050_00_500k.shp"
_TOLERANCE = 2500  # metres of detail, which is under a pixel

# Albers equal-area projections. An inset also has a scale, and a lower left corner in metres.
_CONTIGUOUS = "EPSG:5070"
_INSETS = {
    "02": ("EPSG:3338", 0.35, (-2_500_000, 130_000)),
    "15": ("ESRI:102007", 1.0, (-1_120_000, 200_000)),
}


def build() -> pd.DataFrame:
    """A row for each county, and for each state with `county` missing. Shapes are WKB."""
    shapes = geopandas.read_file(str(_SHAPEFILE)).set_crs("EPSG:4269")
    shapes = shapes[shapes.STATE <= "56"].assign(
        county=counties.recode(shapes.STATE + shapes.COUNTY)
    )
    parts = [_project(shapes[~shapes.STATE.isin(_INSETS)], _CONTIGUOUS)]
    for state, (projection, scale, (left, bottom)) in _INSETS.items():
        inset = shapes[state == shapes.STATE]
        if state == "15":  # without the atolls, which run 2,000 km to the north-west
            inset = inset.clip((-161, 18, -154, 23))
        inset = _project(inset, projection).scale(scale, scale, origin=(0, 0))
        parts.append(inset.translate(left - inset.total_bounds[0], bottom - inset.total_bounds[1]))
    county = pd.concat(part.set_crs(None, allow_override=True) for part in parts)
    state = county.to_frame("geometry").dissolve(county.index.str[:2]).geometry
    codes = [*county.index, *[None] * len(state)]
    return pd.DataFrame({"county": codes, "shape": [*county.to_wkb(), *state.to_wkb()]})


def _project(shapes: geopandas.GeoDataFrame, projection: str) -> geopandas.GeoSeries:
    merged = shapes.to_crs(projection).dissolve("county").geometry
    return merged.simplify_coverage(_TOLERANCE).make_valid(method="structure", keep_collapsed=False)
