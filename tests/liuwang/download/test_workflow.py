"""The `paper` study from an empty `raw_dir`, against the loopback server."""

import hashlib
import json
import os

import pandas as pd
import pytest
import yaml

from liuwang.config import workflow_root
from tests.loopback import EMAIL, TOKEN

pytestmark = pytest.mark.workflow

MANIFEST = "results/paper/manifest.json"
NATIONAL = "data/derived/paper/national_unemployment.parquet"
READERS = ["read_call_reports", "read_deposits", "read_crosswalk", "read_unemployment"]
# One short window, so that each route fetches ten quarters.
SHORT = {
    "mark_synthetic": True,
    "application": {
        "windows": [{"forecast_quarter": "2009Q4", "n_quarters": [8]}],
        "baseline": {"n_quarters": 8},
    },
    "backtest": {"first": "2009Q4", "n_quarters": 8},
    "download": {"first_wait": 0},
}


@pytest.fixture
def run(snakemake, tmp_path):
    def run(*arguments, study="paper", check=True, **overrides):
        (tmp_path / "short.yaml").write_text(yaml.safe_dump(SHORT | overrides))
        overlays = [workflow_root() / "config" / f"{study}.yaml", "short.yaml"]
        options = ["--cores", 2, "--configfile", *overlays]
        return snakemake(tmp_path, *arguments, *options, check=check)

    return run


@pytest.mark.parametrize(("route", "readers"), [("chicago_fed", READERS), ("fdic", READERS[:1])])
def test_one_run_fetches_and_reads_and_the_next_has_nothing_to_do(
    route, readers, run, agencies, tmp_path
):
    agencies.misbehave()
    targets = [*readers, MANIFEST] if route == "chicago_fed" else readers
    first = run(*targets, banks={"source": route})

    reports = pd.read_parquet(tmp_path / "data/derived/paper/call_reports.parquet")
    assert reports["quarter"].nunique() == 10
    assert reports["RRE_charge_offs"].notna().all()
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    for secret in (EMAIL, TOKEN):
        assert secret not in first.stdout
        assert not any(secret.encode() in content for content in written)

    agencies.requests.clear()
    assert "Nothing to be done" in run(*targets, banks={"source": route}).stdout
    assert agencies.requests == []

    if MANIFEST in targets:
        manifest, raw = json.loads((tmp_path / MANIFEST).read_text()), tmp_path / "data/raw"
        assert {entry["file"]: entry["sha256"] for entry in manifest["inputs"]} == {
            path.relative_to(raw).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in raw.rglob("*")
            if path.is_file()
        }
        assert manifest["synthetic"]
        assert manifest["config"]["backtest"]["n_quarters"] == 8
        assert manifest["packages"]["pandas"] == pd.__version__


def test_a_raw_file_is_kept_reread_when_replaced_and_fetched_again_when_deleted(
    run, agencies, tmp_path, monkeypatch
):
    monkeypatch.delenv("BLS_EMAIL")
    monkeypatch.delenv("HUD_TOKEN")
    raw = tmp_path / "data/raw/laus/UNRATENSA.csv"
    run(NATIONAL)
    n_months = len(pd.read_parquet(tmp_path / NATIONAL))

    raw.write_text("".join(raw.read_text().splitlines(keepends=True)[:25]))
    os.utime(raw, (0, 0))  # as if unpacked from an old archive
    run(NATIONAL)
    assert len(pd.read_parquet(tmp_path / NATIONAL)) == 24

    raw.unlink()
    run(NATIONAL)
    assert len(pd.read_parquet(tmp_path / NATIONAL)) == n_months

    raw.write_text("<html>not data</html>")
    assert run(NATIONAL, "--forceall", check=False).returncode != 0
    run(NATIONAL, "--delete-all-output")
    assert raw.read_text() == "<html>not data</html>"
    assert len(agencies.requests) == 2


def test_missing_credentials_stop_the_run_before_any_job(run, agencies, tmp_path, monkeypatch):
    monkeypatch.delenv("BLS_EMAIL")
    monkeypatch.delenv("HUD_TOKEN")
    done = run(MANIFEST, check=False)
    assert done.returncode != 0
    assert "BLS_EMAIL is not set" in done.stdout
    assert "HUD_TOKEN is not set" in done.stdout
    assert "Traceback" not in done.stdout
    assert agencies.requests == []
    assert not (tmp_path / "logs").exists()


def test_an_offline_study_says_what_it_lacks_and_asks_no_server(run, agencies, tmp_path):
    done = run("read_call_reports", study="crisis", check=False)
    assert done.returncode != 0
    for fact in ("Downloads are off", "financials_20070930.parquet", "call_reports/fdic"):
        assert fact in done.stdout
    assert agencies.requests == []
    assert not (tmp_path / "data/raw").exists()
