import pytest

from liuwang.errors import InputError
from liuwang.sources import locate
from liuwang.sources.check import check_file

NOT_DATA = {
    "it is a web page": b"<!DOCTYPE html>\n<title>Access denied</title>",
    "it is empty": b"",
    "it is cut short or damaged": b"PK\x03\x04" + bytes(60),
    "it is JSON": b'{"error": "too many requests"}',
}


@pytest.mark.parametrize("source", locate.SOURCES)
def test_what_is_not_data_is_refused_with_a_cure(tmp_path, source):
    name = locate.usual_name(source)
    for pattern, date in {"YYYY": "2009", "YY": "09", "MM": "12", "DD": "31"}.items():
        name = name.replace(pattern, date)
    for cause, data in NOT_DATA.items():
        (path := tmp_path / name).write_bytes(data)
        with pytest.raises(InputError) as refusal:
            check_file(source, path)
        assert str(refusal.value).startswith(f"{path}: {cause}")
        assert "as the agency publishes it" in refusal.value.cure


@pytest.mark.workflow
def test_a_damaged_file_stops_its_rule_and_leaves_no_output(tmp_path, snakemake):
    (folder := tmp_path / "data/raw/hud").mkdir(parents=True)
    (folder / "ZIP_COUNTY_032010.xlsx").write_bytes(NOT_DATA["it is a web page"])
    target = "data/derived/own/crosswalk.parquet"
    run = snakemake(tmp_path, target, "--cores", 1, "--config", "study=own", check=False)
    assert run.returncode != 0
    assert "ZIP_COUNTY_032010.xlsx: it is a web page" in run.stdout
    assert not list(tmp_path.rglob("*.parquet"))
