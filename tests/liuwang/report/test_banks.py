import pandas as pd
import pytest

from liuwang.application.estimates import with_published_share
from liuwang.errors import ConfigError
from liuwang.report import banks, grades
from liuwang.workflow import config

FILES = ["laus/la.data.64.County", "laus/UNRATENSA.csv", "hud/ZIP_COUNTY_032010.xlsx"]


@pytest.fixture
def run():
    """The published numbers, as the results of the `paper` study."""
    settings = config.load(config.workflow_root() / "config/paper.yaml")
    application = grades.published("application").replace({"statistic": {"ape": "ape_bife"}})
    return {
        "application": application.assign(std_error=float("nan"), data="real"),
        "samples": grades.published("samples").assign(level_c=0),
        "heterogeneity": grades.published("heterogeneity").assign(**banks._BASELINE),
        "manifest": {"study": "paper", "config": settings, "inputs": [{"file": f} for f in FILES]},
    }


def ungraded_because(run):
    graded = banks.compare(**run)
    assert set(graded.grade) == {grades.UNGRADED}
    return graded.reason[0]


def test_only_the_paper_study_is_graded(run):
    run["samples"].loc[0, "n_banks"] = 1
    assert banks.compare(**run).grade.value_counts().to_dict() == {
        grades.AGREES: 204 + 140 + 18 - 1,
        grades.UNEXPLAINED: 1,
    }
    run["manifest"]["study"] = "crisis"
    assert "not the paper's" in ungraded_because(run)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("banks.source", "fdic"),
        ("banks.mapping", "spliced"),
        ("banks.charge_offs", "net"),
        ("banks.restarted_quarters", "drop"),
        ("banks.max_assets", 5e5),
        ("counties.rule", "deposit_weighted"),
        ("counties.survey", "earlier"),
        ("counties.head_office_fallback", True),
        ("download.deposit_surveys", "any"),
        ("application.cutoff_quantile", 0.8),
        ("application.bias_correction", "none"),
        ("application.z_average", "own_quarters"),
    ],
)
def test_a_setting_that_is_not_the_paper_s_is_named(run, key, value):
    section, name = key.split(".")
    run["manifest"]["config"][section][name] = value
    assert key in ungraded_because(run)


def test_our_own_partial_effect_keeps_its_rows_with_nothing_beside_it(run):
    as_bife = run["application"].query("statistic == 'ape_bife'")
    run["application"] = pd.concat([run["application"], as_bife.assign(statistic="ape", value=9)])
    rows = dict(iter(banks.compare(**run).groupby("statistic")))
    assert len(rows["ape"]) == len(rows["ape_bife"]) == len(as_bife)
    assert rows["ape"].published.isna().all()
    assert set(rows["ape"].grade) == {grades.UNGRADED}
    assert set(rows["ape_bife"].grade) == {grades.AGREES}


def test_no_key_of_the_sample_escapes_the_grading(run):
    judged_otherwise = {"loans", "mapping"}
    for section in ("banks", "counties"):
        keys = set(run["manifest"]["config"][section])
        assert keys - judged_otherwise == {key for own, key in banks._SETTINGS if own == section}


def test_an_edited_mapping_or_another_kind_of_file_is_named(run):
    manifest = run["manifest"]
    manifest["config"]["items"]["newer_codes"]["call_report"]["RRE_stock"] += " + RCON1797"
    manifest["inputs"] = [{"file": "laus/laucnty99.xlsx"}, {"file": "hud/COUNTY_ZIP_062015.csv"}]
    for cause in ("banks.mapping", "annual unemployment", "crosswalk"):
        assert cause in ungraded_because(run)


def test_generated_banks_are_never_compared(run):
    ours = run["samples"].astype({"level_c": float})
    beside = with_published_share(ours, synthetic=False)
    assert beside.published_percent_y1.equals(ours.percent_y1)
    assert with_published_share(ours, synthetic=True).published_percent_y1.isna().all()
    run["application"]["data"] = "synthetic"
    with pytest.raises(ConfigError, match="generated"):
        banks.compare(**run)
