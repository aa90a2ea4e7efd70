import numpy as np
import pandas as pd
import pytest

from liuwang.errors import InputError
from liuwang.sources.house_prices import read_house_prices, read_national_house_prices


@pytest.mark.parametrize(
    "name", ["raw/fhfa/HPI_AT_3zip.xlsx", "other-vintages/HPI_AT_3zip_2018Q3.xlsx"]
)
def test_each_real_vintage_reads_as_pandas_reads_it_and_survives_a_spreadsheet(
    shared, tmp_path, name
):
    prices = read_house_prices([shared / "data" / name])
    raw = pd.read_excel(shared / "data" / name, header=4, engine="calamine", na_values=[".", "-"])
    assert prices.iloc[0].tolist() == ["010", "1995Q1", 100]
    assert prices["index"].tolist() == raw["Index (NSA)"].dropna().tolist()

    saved = raw.iloc[::-1, ::-1].rename(columns=str.upper)
    saved.to_csv(path := tmp_path / "hpi_at_3ZIP.csv", sep=";", decimal=",", encoding="utf-16")
    pd.testing.assert_frame_equal(read_house_prices([path]), prices)


def test_freds_copy_of_the_national_index_agrees_with_the_fhfas(shared, tmp_path):
    path = shared / "data/raw/fhfa/HPI_AT_us_and_census.csv"
    fhfa = read_national_house_prices([path])
    fred = read_national_house_prices([shared / "data/other-vintages/USSTHPI.csv"])
    both = fhfa.merge(fred, on="quarter")
    assert len(both) == len(fred)
    np.testing.assert_allclose(both["index_x"], both["index_y"], rtol=0.01)  # revisions

    raw = pd.read_csv(path, names=["place", "yr", "qtr", "index"])
    raw.to_excel(book := tmp_path / "HPI_AT_US_AND_CENSUS.xlsx", index=False)
    pd.testing.assert_frame_equal(read_national_house_prices([book]), fhfa)


def test_two_vintages_are_never_mixed(tmp_path):
    with pytest.raises(InputError, match=r"hpi_at_3zip\.xlsx both hold.*Move one"):
        read_house_prices([tmp_path / "hpi_at_3zip.xlsx", tmp_path / "HPI_AT_3zip_2018Q3.xlsx"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("USA,1975,1,60\nUSA,1975,1,61\n", "quarter 1975Q1 is duplicated"),
        ("USA,1975,1,0\n", "not a positive index"),
        ("USA,1975,5,60\n", "not a whole number from 1 to 4"),
        ("1975,1,USA,60\n", "no row starts with USA"),
    ],
)
def test_a_bad_national_index_is_named(tmp_path, text, message):
    (path := tmp_path / "hpi_at_us_and_census.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_national_house_prices([path])
