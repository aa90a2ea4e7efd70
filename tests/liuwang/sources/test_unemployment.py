import tracemalloc

import pandas as pd
import pytest

from liuwang.errors import InputError
from liuwang.sources.unemployment import read_national_unemployment, read_rates, read_unemployment
from tailbinary.files import table

HEADER = "series_id          \tyear\tperiod\t       value\tfootnote_codes\r\n"


def write_flat_file(path, *rows):
    lines = [
        f"{series:30}\t{year}\t{period}\t{value:>12}\t\r\n" for series, year, period, value in rows
    ]
    path.write_bytes((HEADER + "".join(lines)).encode())
    return path


def test_the_real_flat_file_gives_rates_alone_and_counts_the_missing(shared, caplog):
    with caplog.at_level("INFO", logger="liuwang"):
        rates = read_unemployment([shared / "data/other-vintages/la.data.64.County.excerpt"])
    assert rates.to_numpy().tolist() == [
        ["01001", 2024, 0, 2.7],
        ["01001", 2024, 1, 2.6],
        ["09110", 2024, 1, 3.7],
        ["22071", 2005, 8, 6.0],
        ["72001", 2017, 9, 12.5],
    ]
    assert "3 have no rate" in caplog.text


def test_the_real_workbooks_give_counties_and_states(shared):
    files = ["raw/laus/laucnty05.xlsx", "other-vintages/ststdnsadata.xlsx"]
    rates = read_unemployment([shared / "data" / name for name in files])
    by_key = rates.set_index(["area", "year", "month"])["rate"]
    assert (by_key["01001", 2005, 0], by_key["01000", 1976, 1]) == (3.8, 7.9)
    assert rates.loc[rates["month"] > 0, "area"].nunique() == 51
    assert "22071" not in set(rates["area"])  # New Orleans has no mean for 2005


@pytest.mark.parametrize(
    ("name", "n_titles"), [("raw/laus/laucnty05.xlsx", 2), ("other-vintages/ststdnsadata.xlsx", 3)]
)
def test_a_workbook_saved_as_csv_without_titles_or_zeros_is_the_same(
    shared, tmp_path, name, n_titles
):
    path = shared / "data" / name
    cells = pd.read_excel(path, header=None, engine="calamine", dtype=str, keep_default_na=False)
    cells = cells.iloc[n_titles:, ::-1].replace(r"^0+(?=\d)", "", regex=True)
    cells.to_csv(saved := tmp_path / f"{path.stem.upper()}.CSV", header=False, index=False)
    original, again = (read_rates(file).reset_index(drop=True) for file in (path, saved))
    pd.testing.assert_frame_equal(again, original)


def test_the_monthly_file_is_never_mixed_with_the_annual_ones(shared, tmp_path, caplog):
    monthly = write_flat_file(
        tmp_path / "la.data.64.County", ("LAUCN010010000000003", 2005, "M01", 4)
    )
    states = write_flat_file(
        tmp_path / "la.data.2.AllStatesU", ("LAUST090000000000003", 2005, "M01", 5)
    )
    annual = shared / "data/raw/laus/laucnty05.xlsx"
    assert read_unemployment([annual, monthly, states])["area"].tolist() == ["01001", "09000"]
    assert "1 annual workbooks are not used" in caplog.text

    (copy := tmp_path / "laucnty05 (1).xlsx").write_bytes(annual.read_bytes())
    for files, message in [
        ([annual, copy], "both hold 2005"),
        ([monthly, tmp_path / "la.data.64.County.txt"], "both hold"),
        ([monthly, states, tmp_path / "ststdnsadata.xlsx"], "both hold"),
        ([states], "no file holds counties"),
    ]:
        with pytest.raises(InputError, match=message):
            read_unemployment(files)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("LAUCN010010000000003", 2005, "M01", 4), "is duplicated, in rows 2 and 3"),
        (("LAUCN010010000000003", 2005, "M02", 717), "not a rate in percent"),
        (("LAUCN010010000000003", 2005, "Q01", 4), "not from M01 to M13"),
        (("LAUST090000000000003", 2005, "M02", 4), "rates of counties alone"),
        (("CES0000000001", 2005, "M02", 4), "not a LAUS series"),
    ],
)
def test_a_bad_flat_file_is_named(tmp_path, row, message):
    path = write_flat_file(
        tmp_path / "la.data.64.County", ("LAUCN010010000000003", 2005, "M01", 4), row
    )
    with pytest.raises(InputError, match=message):
        read_rates(path)


def test_the_flat_file_is_never_in_memory_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_ROWS", 5_000)
    levels = [("LAUCN010010000000004", 2005, "M01", 717)] * 200_000
    path = write_flat_file(
        tmp_path / "la.data.64.County", *levels, ("LAUCN010010000000003", 2005, "M01", 4)
    )
    tracemalloc.start()
    rates = read_rates(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rates["rate"].tolist() == [4]
    assert peak < path.stat().st_size


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y"])
def test_the_national_rate_under_either_header_and_any_date_format(shared, tmp_path, form):
    older = pd.read_csv(shared / "data/other-vintages/UNRATENSA_2017.csv", parse_dates=["DATE"])
    older.to_csv(path := tmp_path / "unratensa.csv", date_format=form)
    rates = read_national_unemployment([path])
    assert rates["month"].tolist() == older["DATE"].dt.month.tolist()
    current = read_national_unemployment([shared / "data/raw/laus/UNRATENSA.csv"])
    pd.testing.assert_frame_equal(rates, current.head(len(rates)))
