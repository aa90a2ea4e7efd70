import zipfile

import pandas as pd
import pytest

from liuwang.errors import InputError
from liuwang.sources.deposits import read_deposits

BRANCHES = (
    "YEAR,CERT,BRNUM,NAMEBR,STCNTYBR,DEPSUMBR,DEPSUM\n"
    '2005,8,0,Cañon,1001,"1,200",9\n'
    "2005,8,1,East,1001,300,9\n"
    "2005,8,2,West,36061,0,9\n"
    "2005,8,3,Abroad,0,50,9\n"
)


def test_a_real_survey_sums_as_pandas_sums_it(shared):
    path = shared / "data/raw/sod/sod_1998.csv.xz"
    raw = pd.read_csv(path, usecols=["CERT", "STCNTYBR", "DEPSUMBR"])
    expected = raw.groupby(["CERT", "STCNTYBR"], as_index=False).sum()
    deposits = read_deposits([path])
    assert deposits["county"].tolist() == [f"{code:05}" for code in expected["STCNTYBR"]]
    assert deposits["deposits"].tolist() == expected["DEPSUMBR"].tolist()


def test_the_old_bulk_zip_is_counted_once(tmp_path, caplog):
    with zipfile.ZipFile(path := tmp_path / "ALL_2005.zip", "w") as archive:
        for name in ("ALL_2005_1.csv", "ALL_2005.csv", "ALL_2005_2.csv"):
            archive.writestr(name, BRANCHES.encode("latin1"))
        archive.writestr("sod_variables_definitions.xls", b"\xd0\xcf\x11\xe0")
    with caplog.at_level("INFO", logger="liuwang"):
        rows = read_deposits([path]).to_numpy().tolist()
    assert rows == [[2005, 8, "01001", 1500], [2005, 8, "36061", 0]]
    assert "1 have no county" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DEPSUMBR", "DEPDOM", "no column 'DEPSUMBR'"),
        ("8,1,", "8,0,", "cert 8, branch 0 is duplicated, in rows 2 and 3"),
        ("2005,8,2", "2006,8,2", "line 4.*not the year in the file's name"),
        (",300,", ",-300,", "line 3.*negative"),
    ],
)
def test_a_bad_survey_is_named(tmp_path, old, new, message):
    (path := tmp_path / "sod_2005.csv").write_text(BRANCHES.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"sod_2005\.csv: .*{message}"):
        read_deposits([path])
