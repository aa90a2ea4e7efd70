import numpy as np
import pandas as pd
import pytest

from liuwang.errors import InputError
from liuwang.sources.crosswalk import read_crosswalk

PAIRS = (
    "geoid,zip,res_ratio,tot_ratio\n"
    "1001,36003,0.5,0.1\n1001,36006,0.25,0.1\n1001,36703,0.25,0.7\n1001,35000,0,0.1\n"
    "36103,501,0,0.2\n36103,11701,0,0.6\n"
    "60,96799,1,1\n"
)


def test_weights_are_residential_or_else_total(tmp_path):
    (path := tmp_path / "COUNTY_ZIP.csv").write_text(PAIRS)
    weights = read_crosswalk([path]).set_index(["county", "zip3"])["weight"].to_dict()
    assert weights == pytest.approx(
        {
            ("01001", "360"): 0.75,
            ("01001", "367"): 0.25,
            ("36103", "005"): 0.25,
            ("36103", "117"): 0.75,
        }
    )


@pytest.mark.parametrize(
    "name", ["raw/hud/ZIP_COUNTY_032010.xlsx", "other-vintages/COUNTY_ZIP_062015.csv"]
)
def test_both_real_directions_weight_every_county_and_survive_a_spreadsheet(shared, tmp_path, name):
    path = shared / "data" / name
    raw = pd.read_csv(path) if path.suffix == ".csv" else pd.read_excel(path, engine="calamine")
    weights = read_crosswalk([path])
    totals = weights.groupby("county")["weight"].sum()
    assert set(totals.index) == {f"{code:05}" for code in raw["COUNTY"]}
    np.testing.assert_allclose(totals, 1)

    raw.iloc[::-1, ::-1].rename(columns=str.lower).to_csv(saved := tmp_path / "zip_county.csv.zip")
    pd.testing.assert_frame_equal(read_crosswalk([saved]), weights)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("36006", "36003", "is duplicated"), ("0.5", "50", "not a share"), ("0.5", "", "not a share")],
)
def test_a_bad_crosswalk_is_named(tmp_path, old, new, message):
    (path := tmp_path / "COUNTY_ZIP.csv").write_text(PAIRS.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_crosswalk([path])
