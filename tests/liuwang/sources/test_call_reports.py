import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from liuwang.errors import InputError
from liuwang.sources import items, locate
from liuwang.sources.call_reports import read_call_reports, read_quarter
from liuwang.sources.check import check_file
from liuwang.workflow import config

SETTINGS = config.load()
FFIEC_ZIP = "FFIEC CDR Call Bulk All Schedules 06302011.zip"
NAN = np.nan


def mapping(*only, **banks):
    selected = items.select(SETTINGS["items"], SETTINGS["banks"] | banks)
    series = {name: selected["series"][name] for name in only}
    return selected | {"series": series, "other_series": {}} if only else selected


def write_xport(path, **columns):
    identity = {"RSSD9001": [37, 242, 279], "RSSD9050": [10057, 0, 3850], "RSSD9331": [1, 1, 10]}
    pyreadstat.write_xport(
        pd.DataFrame(identity | columns, dtype=float), path, file_format_version=5
    )
    return path


def write_zip(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.fixture(scope="module")
def ffiec(shared):
    """The members of a real zip, cut to their first 40 lines."""
    with zipfile.ZipFile(shared / "data/raw/call_reports/ffiec" / FFIEC_ZIP) as archive:
        lines = {name: archive.read(name).split(b"\r\n") for name in archive.namelist()}
    return {
        name: b"\r\n".join([*rows[: 39 if "POR" in name else 40], b""])
        for name, rows in lines.items()
    }


def member(members, schedule):
    return next(name for name in members if f" {schedule} " in name)


def test_zeros_in_the_real_transport_file_stay_zero(shared):
    path = shared / "data/other-vintages/call1703-zip.zip"
    series = {"series": {"provisions": "RIAD4230"}, "key": "", "absent_as_zero": []}
    report = read_quarter("chicago_fed", path, series)
    with zipfile.ZipFile(path) as archive:
        other = pd.read_sas(
            io.BytesIO(archive.read("call1703.xpt")), format="xport", encoding="latin1"
        )["RIAD4230"]
    zeros = other.abs() < 1e-70  # pandas reads a zero as 5.4e-79
    assert zeros.any()
    np.testing.assert_array_equal(report["provisions"], other.mask(zeros, 0))
    first = report.iloc[0]  # the Bank of Hancock County, Georgia
    assert first.iloc[:6].tolist() == [37, 10057, "2017Q1", True, "13141", "31087"]


def test_the_real_ffiec_file_reads_as_pandas_reads_it(shared):
    path = shared / "data/raw/call_reports/ffiec" / FFIEC_ZIP
    report = read_quarter("ffiec", path, mapping()).set_index("bank")
    with zipfile.ZipFile(path) as archive:
        filed = pd.concat(
            [
                pd.read_csv(
                    archive.open(member(archive.namelist(), schedule)),
                    sep="\t",
                    skiprows=[1],
                    index_col=0,
                    low_memory=False,
                )
                for schedule in ("RC", "RCCI", "RIBI")
            ],
            axis=1,
        )
    expected = {
        "assets": filed["RCFD2170"].fillna(filed["RCON2170"]),
        "RRE_stock": filed["RCON5367"] + filed["RCON5368"],
        "CRE_charge_offs": filed["RIADC895"] + filed["RIADC897"],
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(report[name].sort_index(), values.sort_index())
    assert report["commercial"].isna().all()
    assert report["head_office_zip"].str.fullmatch(r"\d{5}").all()


def test_the_real_fdic_files_serve_all_loans_but_not_rre(shared):
    files = locate.present("fdic", shared / "data/raw")
    wanted = ["2009Q3", "2009Q4"]
    reports = read_call_reports("fdic", files, wanted, mapping(source="fdic", loans=["ALL"]))
    last, raw = (
        reports[reports["quarter"] == "2009Q4"],
        pd.read_parquet(files[-1]).sort_values("CERT"),
    )
    np.testing.assert_array_equal(last["provisions"], raw["ELNATR"])
    assert last["commercial"].sum() == raw["BKCLASS"].isin(["N", "NM", "SM"]).sum()
    with pytest.raises(InputError, match=r"20090930.parquet: it lacks the columns LNRELOC.*`banks"):
        read_call_reports("fdic", files, wanted, mapping(source="fdic"))
    with pytest.raises(InputError, match="no Call Report file for 2010Q1"):
        read_call_reports("fdic", files, [*wanted, "2010Q1"], mapping(source="fdic"))


@pytest.mark.parametrize(
    ("name", "spliced", "newer_codes"),
    [
        ("call0012.xpt", [5, 9, NAN], [0, 0, 0]),
        ("call0612.xpt", [5, NAN, NAN], [0, 0, 0]),
        ("call0712.xpt", [5, 7, NAN], [5, 7, 1]),
        ("call0803.xpt", [5, 7, NAN], [5, 7, 1]),
    ],
)
def test_old_and_new_items_are_spliced_and_never_added(tmp_path, name, spliced, newer_codes):
    filed = {"RIAD3590": [5, NAN, NAN], "RIAD5455": [8, 9, NAN]}
    path = write_xport(tmp_path / name, **filed, RIADC895=[2, 3, 1], RIADC897=[3, 4, NAN])
    for chosen, expected in {"spliced": spliced, "newer_codes": newer_codes}.items():
        report = read_quarter("chicago_fed", path, mapping("CRE_charge_offs", mapping=chosen))
        np.testing.assert_array_equal(report["CRE_charge_offs"], expected)
    assert report["cert"].isna().tolist() == [False, True, False]
    assert report["commercial"].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("name", "expected"), [("call0506.xpt", [7, 5, 0]), ("call0509.xpt", [0, 5, 0])]
)
def test_a_zero_yields_to_the_next_item_only_while_it_could_mean_a_blank(tmp_path, name, expected):
    path = write_xport(tmp_path / name, RCFD2170=[0, 5, 0], RCON2170=[7, 4, NAN])
    assert read_quarter("chicago_fed", path, mapping("assets")).assets.tolist() == expected


@pytest.mark.parametrize("form", ["xpt", "csv"])
@pytest.mark.parametrize(
    ("assets", "expected"),
    [([5, 6, 5], {37: 5, 242: 6}), ([NAN, 6, 5], {37: 5, 242: 6}), ([4, 6, 5], {242: 6})],
)
def test_a_repeated_bank_is_kept_once_if_its_rows_agree(tmp_path, caplog, form, assets, expected):
    columns = {"RSSD9001": [37, 242, 37], "RSSD9050": [1, 2, 1], "RSSD9331": [1, 1, 1]}
    path = write_xport(tmp_path / "call9912.xpt", **columns, RCON2170=assets)
    if form == "csv":
        spelt = [f"{assets[0]:.1f}", *assets[1:]]  # 5.0 and 5 agree
        pd.DataFrame(columns).assign(RCON2170=spelt).to_csv(path, index=False)
    report = read_quarter("chicago_fed", path, mapping("assets"))
    assert report.set_index("bank").assets.to_dict() == expected
    assert f"their rows differ: {2 - len(expected)}" in caplog.text


def test_the_quarter_s_transport_file_is_found_among_other_members(tmp_path):
    members = {
        "edge.xpt": write_xport(tmp_path / "other", RCON2170=[9, 9, 9]).read_bytes(),
        "notes.txt": b"a,b\n1,2\n",
        "data/CALL9912.XPT": write_xport(tmp_path / "own", RCON2170=[1, 2, 3]).read_bytes(),
    }
    path = write_zip(tmp_path / "call9912-zip.zip", members)
    assert read_quarter("chicago_fed", path, mapping("assets")).assets.tolist() == [1, 2, 3]


def test_another_mapping_s_items_are_read_too_and_may_be_absent(tmp_path):
    others = {name: d for name, d in mapping()["other_series"].items() if "charge_offs" in name}
    wanted = mapping("assets") | {"other_series": others}
    path = write_xport(
        tmp_path / "call0912.xpt", RCON2170=[1] * 3, RIADC234=[1, 2, NAN], RIADC235=[4] * 3
    )
    report = read_quarter("chicago_fed", path, wanted)
    assert report["newer_codes:RRE_charge_offs"].tolist() == [5, 6, 4]
    assert report["newer_codes:CRE_charge_offs"].isna().all()


def test_an_uncut_fdic_file_gives_what_its_16_columns_give(shared, tmp_path):
    name, wanted = "financials_20091231.parquet", mapping(source="fdic", loans=["ALL"])
    (tmp_path / name).symlink_to(shared / "data/other-vintages/call_report_20091231.parquet")
    pd.testing.assert_frame_equal(
        read_quarter("fdic", tmp_path / name, wanted),
        read_quarter("fdic", shared / "data/raw/call_reports/fdic" / name, wanted),
    )


def test_a_missing_column_is_never_counted_as_zero(tmp_path):
    path = write_xport(tmp_path / "call0912.xpt", RIADC234=[1, 2, 3])
    with pytest.raises(InputError, match=r"RIADC235.*items\.newer_codes\.call_report\.RRE_charge"):
        read_quarter("chicago_fed", path, mapping("RRE_charge_offs", mapping="newer_codes"))


def test_a_quarter_saved_by_a_spreadsheet_gives_the_same_table(tmp_path):
    path = write_xport(
        tmp_path / "call0912.xpt", RCON2170=[1234, 0, 999], RSSD9220=[501, 0, 21101234]
    )
    (saved := tmp_path / "CALL0912.CSV").write_text(
        "rcon2170;note;rssd9331;rssd9050;rssd9001;rssd9220\n"
        "1.234;a;1;10057;37;00501\n0;b;1;;242;\n999;c;10;3850;279;02110-1234\n"
    )
    original, again = (read_quarter("chicago_fed", p, mapping("assets")) for p in (path, saved))
    pd.testing.assert_frame_equal(original, again)
    assert again["head_office_zip"].dropna().tolist() == ["00501", "02110"]


def test_damaged_chicago_fed_files_are_named(tmp_path):
    def xport(**columns):
        wide = {f"RCON{code}": [1, 2, 3] for code in range(1000, 1030)}
        return write_xport(tmp_path / "scratch", **wide, **columns).read_bytes()

    zipped = write_zip(tmp_path / "scratch.zip", {"call0912.xpt": xport()}).read_bytes()
    two = write_zip(tmp_path / "two.zip", {"a.xpt": xport(), "b.xpt": xport()})
    for message, data in {
        "cut short or damaged": zipped[:-100],
        "cut short after 2 rows": xport()[:-160],
        "a web page": b"<html><body>Service unavailable</body></html>",
        "holds 2 transport files": two.read_bytes(),
        "name says 2009Q4, but it holds reports of 2009Q3": xport(RSSD9999=[20090930] * 3),
        "no column 'RSSD9331'": b"RSSD9001,RSSD9050\n1,2\n",
    }.items():
        (path := tmp_path / "call0912-zip.zip").write_bytes(data)
        with pytest.raises(InputError, match=rf"call0912-zip\.zip: .*{message}"):
            check_file("chicago_fed", path)


def test_ffiec_schedules_in_parts_unpacked_or_with_broken_rows_give_the_same_table(tmp_path, ffiec):
    expected = read_quarter("ffiec", write_zip(tmp_path / FFIEC_ZIP, ffiec), mapping())
    members = dict(ffiec)
    rows = [line.split(b"\t") for line in members.pop(member(ffiec, "RCCI")).splitlines()]
    cut = rows[0].index(b"RCON5368")
    for number, part in enumerate([slice(1, cut), slice(cut, None)], start=1):
        text = b"".join(b"\t".join([row[0], *row[part]]) + b"\r\n" for row in rows)
        members[f"FFIEC CDR Call Schedule RCCI 06302011({number} of 2).txt"] = text
    listing, income = member(ffiec, "POR"), member(ffiec, "RI")
    members[listing] = members[listing].replace(b"\tBANK OF", b'\t"BANK\n\nOF')
    as_csv = io.StringIO()
    csv.writer(as_csv).writerows(
        csv.reader(members.pop(income).decode().splitlines(), delimiter="\t")
    )
    members[income.lower().replace(".txt", ".csv")] = as_csv.getvalue().encode()
    members["FFIEC CDR Call Schedule RIBII 06302011.txt"] = b"IDRSSD\tRIADC234\r\n37\t999\r\n"

    (folder := locate.folder("ffiec", tmp_path) / FFIEC_ZIP.removesuffix(".zip")).mkdir(
        parents=True
    )
    for name, data in members.items():
        (folder / name).write_bytes(data)
    reports = read_call_reports("ffiec", locate.present("ffiec", tmp_path), ["2011Q2"], mapping())
    pd.testing.assert_frame_equal(reports, expected)

    (folder / "FFIEC CDR Call Schedule RCCI 06302011(2 of 2).txt").unlink()
    with pytest.raises(InputError, match="1 files of schedule RCCI in place of 2"):
        check_file("ffiec", folder / listing)


def test_a_withheld_ffiec_item_is_missing(tmp_path, ffiec):
    name = member(ffiec, "RC")
    members = ffiec | {name: ffiec[name].replace(b"\t84541\t", b"\tCONF\t")}
    report = read_quarter("ffiec", write_zip(tmp_path / FFIEC_ZIP, members), mapping())
    assert report.loc[report["assets"].isna(), "bank"].tolist() == [37]


def test_damaged_ffiec_zips_are_named(tmp_path, ffiec):
    name = member(ffiec, "RIBI")
    lines = ffiec[name].splitlines(keepends=True)
    for message, members in {
        "0 files of schedule RIBI": {key: data for key, data in ffiec.items() if key != name},
        "it and POR list different banks": ffiec | {name: b"".join(lines[:-1])},
        "is duplicated": ffiec | {name: b"".join(lines + lines[-1:])},
        "line 3 has 60 fields": ffiec | {name: ffiec[name].replace(b"\n37\t", b"\n37\t\t")},
        "holds reports of 2012Q2": {k.replace("2011", "2012"): data for k, data in ffiec.items()},
    }.items():
        with pytest.raises(InputError, match=message):
            check_file("ffiec", write_zip(tmp_path / FFIEC_ZIP, members))
