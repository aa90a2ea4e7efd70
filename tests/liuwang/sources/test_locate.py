import subprocess
import sys

import pytest

from liuwang.errors import InputError
from liuwang.sources import locate


def touch(raw, source, *names):
    for name in names:
        path = locate.folder(source, raw) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


@pytest.mark.parametrize(
    ("source", "name", "quarter"),
    [
        ("chicago_fed", "call9712-zip.zip", "1997Q4"),
        ("chicago_fed", "CALL0903.XPT", "2009Q1"),
        ("ffiec", "ffiec_cdr_call_bulk_all_schedules_06302011 (1).ZIP", "2011Q2"),
        ("fdic", "Financials_2003-09-30.csv", "2003Q3"),
    ],
)
def test_the_quarter_comes_from_the_name(tmp_path, source, name, quarter):
    touch(tmp_path, source, name, f".{name}", f"~${name}", f"{name}.crdownload", "README.txt")
    found = locate.by_quarter(source, locate.present(source, tmp_path))
    assert found == {quarter: locate.folder(source, tmp_path) / name}


def test_sources_that_share_a_folder_are_told_apart(tmp_path):
    touch(tmp_path, "hpi_zip3", "HPI_AT_3zip_2018Q3.xlsx", "USSTHPI.csv", "hpi_at_metro.csv")
    assert [path.name for path in locate.present("hpi_national", tmp_path)] == ["USSTHPI.csv"]
    assert [path.name for path in locate.unrecognised("hpi_zip3", tmp_path)] == ["hpi_at_metro.csv"]
    assert locate.present("sod", tmp_path) == []


def test_two_files_of_one_period_are_refused(tmp_path):
    touch(tmp_path, "fdic", "financials_20091231.parquet", "financials_20091231.csv")
    with pytest.raises(InputError, match=r"financials_20091231\.csv both hold 2009Q4"):
        locate.by_quarter("fdic", locate.present("fdic", tmp_path))
    touch(tmp_path, "sod", "ALL_2005.csv", "ALL_2005_1.csv", "ALL_2005_2.csv")
    assert locate.by_year(locate.present("sod", tmp_path))[2005].name == "ALL_2005.csv"
    touch(tmp_path, "sod", "sod_2005.csv.gz")
    with pytest.raises(InputError, match="both hold 2005"):
        locate.by_year(locate.present("sod", tmp_path))


def test_what_rule_files_import_does_not_load_pandas():
    program = "import sys, liuwang.sources.locate, liuwang.sources.items; print(*sys.modules)"
    assert (
        "pandas" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
    )
