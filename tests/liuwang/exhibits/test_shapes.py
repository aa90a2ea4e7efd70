from importlib.resources import files

import numpy as np
import pandas as pd
import pyogrio
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from liuwang.exhibits import maps, shapes

SQUARE_MILE = 1609.344**2


@pytest.fixture(scope="module")
def built():
    return shapes.build()


def test_each_county_keeps_its_name_and_about_the_census_s_area(built):
    rings = built.dropna(subset="county")
    signed = [
        (x[:-1] @ y[1:].astype(float) - x[1:] @ y[:-1].astype(float)) / 2 / SQUARE_MILE
        for x, y in zip(rings.x, rings.y, strict=True)
    ]
    areas = pd.Series(signed).groupby(rings.county.to_numpy()).sum()
    source = files("_plotly_geo") / "package_data" / "gz_2010_us_050_00_500k.shp"
    census = pyogrio.read_dataframe(str(source), read_geometry=False)
    land = census.set_index(census.STATE + census.COUNTY).CENSUSAREA
    assert len(areas) == 3143 - 3  # three are joined to a neighbour, as in the panel
    assert (areas > 0).all()
    ratios = (areas / land).dropna().drop(areas.index[areas.index.str[:2] == "02"], errors="ignore")
    assert ratios.min() > 0.6
    assert ratios.between(0.95, 1.1).mean() > 0.9  # the Census's figure leaves out water
    names = rings.drop_duplicates("county").set_index("county")[["name", "state"]]
    assert names.loc["35013"].tolist() == ["Doña Ana County", "New Mexico"]
    assert names.loc["22071"].tolist() == ["Orleans Parish", "Louisiana"]
    assert names.state.nunique() == 51


def test_neighbours_share_their_edges_so_no_state_line_runs_inside_a_state(built):
    iowa = built[built.state == "Iowa"]
    x, y = np.concatenate(iowa.x.to_list()), np.concatenate(iowa.y.to_list())
    lines = built[built.county.isna()]
    across, up = np.concatenate(lines.x.to_list()), np.concatenate(lines.y.to_list())
    distance = np.hypot(across - x.mean(), up - y.mean())
    assert 100_000 < distance.min() < 200_000


def test_a_county_is_painted_in_the_colour_of_its_banks_mean(built):
    sample = {"loan": "RRE", "forecast_quarter": "2009Q4", "n_quarters": 40, "level_c": 0}
    banks = pd.DataFrame(
        {"county": ["06071", "06071", "04005"], "probability": [0.91, 0.99, 0.05]} | sample
    )
    figure = maps.risk_map(banks, built)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()

    def colour(county):
        ring = built[built.county == county].iloc[0]
        middle = [(axis.min() + axis.max()) / 2 for axis in (ring.x, ring.y)]
        column, row = figure.axes[0].transData.transform(middle).astype(int)
        return np.asarray(canvas.buffer_rgba())[-row, column, :3].tobytes().hex()

    # The two ends of viridis, and grey.
    assert [colour(c) for c in ("06071", "04005", "32007")] == ["440154", "fde725", "ebebeb"]
