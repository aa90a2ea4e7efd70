import pandas as pd
import pytest

from liuwang import quarters
from liuwang.errors import ConfigError
from liuwang.sources import items
from liuwang.workflow import config


@pytest.fixture
def settings():
    return config.load()


def test_only_the_series_of_the_study_are_selected(settings):
    def series(**banks):
        return items.select(settings["items"], settings["banks"] | banks)["series"]

    assert set(series(loans=["CRE"], charge_offs="net")) - set(items.CHARACTERISTICS) == {
        "RRE_stock",
        "CRE_stock",
        "CRE_charge_offs",
        "CRE_recoveries",
    }
    assert series(source="fdic", loans=["ALL"])["RRE_stock"] == "LNRERES"
    assert series(source="fdic", loans=["ALL", "RRE"])["RRE_stock"] == "LNRERES - LNRELOC"


def test_an_era_includes_its_last_quarter(settings):
    definition = settings["items"]["spliced"]["call_report"]["RRE_charge_offs"]
    assert items.formula_at(definition, "2001Q4").codes == ["RIAD5413"]
    assert items.formula_at(definition, "2002Q1").codes == ["RIADC234", "RIADC235"]


@pytest.mark.parametrize(
    "definition",
    [
        "RCON5367 +",
        "RCON5367 * 2",
        "RCON5367 RCON5368",
        "RCON5367 else",
        "RCON5367 else zero",
        [{"until": "2001Q4", "use": "A"}],
        [{"use": "A"}, {"use": "B"}],
        [{"until": "2005Q4", "use": "A"}, {"until": "2001Q4", "use": "B"}, {"use": "C"}],
        [{"until": "2001", "use": "A"}, {"use": "B"}],
        5367,
    ],
    ids=str,
)
def test_a_bad_definition_names_its_key(settings, definition):
    settings["items"]["spliced"]["call_report"]["RRE_stock"] = definition
    with pytest.raises(ConfigError, match=r"`items\.spliced\.call_report\.RRE_stock"):
        items.select(config.checked(settings)["items"], settings["banks"])


def test_a_mapping_must_have_what_the_study_needs(settings):
    del settings["items"]["spliced"]["call_report"]["CRE_stock"]
    with pytest.raises(ConfigError, match=r"`items\.spliced\.call_report\.CRE_stock`"):
        items.select(settings["items"], settings["banks"])


def test_every_fdic_field_is_in_the_fdics_dictionary(settings, shared):
    published = pd.read_csv(shared / "data/reference/fdic_financials_fields.csv")["field"]
    assert set(items.all_codes(settings["items"], "fdic")) <= set(published)


@pytest.mark.parametrize("mapping", ["spliced", "newer_codes"])
def test_the_federal_reserves_dictionary_has_each_outcomes_items_in_their_era(
    settings, shared, mapping
):
    dictionary = pd.read_csv(shared / "data/reference/mdrm_items.csv")
    first_filed = pd.to_datetime(dictionary["start_date"]).groupby(dictionary["item"]).min()
    for name, definition in settings["items"][mapping]["call_report"].items():
        for quarter in quarters.between("1997Q1", "2016Q2") if name[:3] in ("RRE", "CRE") else []:
            for _, code in items.formula_at(definition, quarter).alternatives[0]:
                assert first_filed[code] <= pd.Period(quarter).end_time, (name, quarter)


@pytest.mark.workflow
def test_an_unknown_mapping_stops_the_workflow_before_any_job(tmp_path, snakemake):
    run = snakemake(tmp_path, "--cores", 1, "--config", "banks={mapping: splice}", check=False)
    assert run.returncode != 0
    assert "`banks.mapping`" in run.stdout and "spliced, newer_codes" in run.stdout
    assert not (tmp_path / "data").exists()
