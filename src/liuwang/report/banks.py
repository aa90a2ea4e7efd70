"""The application's numbers beside the paper's; graded only on the paper's own sample."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from liuwang.errors import ConfigError
from liuwang.report import grades
from liuwang.sources import locate

_SAMPLE = ["loan", "forecast_quarter", "n_quarters", "level_c"]
_BASELINE = {"loan": "RRE", "forecast_quarter": "2009Q4", "n_quarters": 40, "level_c": 0.0}
# Every setting that shapes the sample or the fit, as the paper states it or as we infer it.
# Beside each is what a reader is told where a run has another value.
_SETTINGS: dict[tuple[str, str], tuple[Any, str]] = {
    ("banks", "source"): (
        "chicago_fed",
        "bank reports come from another agency than the Chicago Fed",
    ),
    ("banks", "charge_offs"): ("gross", "losses are net of recoveries"),
    ("banks", "restarted_quarters"): ("keep", "some quarters after an acquisition are dropped"),
    ("banks", "max_assets"): (1e6, "small banks have another size limit"),
    ("counties", "rule"): ("largest_deposits", "a bank's counties are weighted by its deposits"),
    ("counties", "survey"): ("nearest", "only earlier deposit surveys locate a bank"),
    ("counties", "head_office_fallback"): (False, "a head office can locate a bank"),
    ("download", "deposit_surveys"): (
        "every_year",
        "we use only some years of the FDIC's survey of deposits, which locates banks",
    ),
    ("application", "cutoff_quantile"): (0.9, "the tail starts at another percentile"),
    ("application", "bias_correction"): ("analytical", "the bias correction is another one"),
    ("application", "z_average"): ("window", "unemployment is averaged over a bank's own quarters"),
}
# What `newer_codes` must still say, since config/items.yaml is the user's to edit.
_ITEMS = {
    "domestic_assets": "RCON2170 else RCFD2170",
    "RRE_stock": "RCON5367 + RCON5368",
    "RRE_charge_offs": [{"until": "2001Q4", "use": "zero"}, {"use": "RIADC234 + RIADC235"}],
    "CRE_stock": [
        {"until": "2006Q4", "use": "RCON1480"},
        {"until": "2007Q4", "use": "RCON1480 else RCONF160 + RCONF161"},
        {"use": "RCONF160 + RCONF161"},
    ],
    "CRE_charge_offs": [{"until": "2006Q4", "use": "zero"}, {"use": "RIADC895 + RIADC897"}],
}
_MOMENTS = ["n_banks", "n_estimation", "n_forecast", "percent_y1", "sd_x", "skew_x", "kurt_x"]
_KEYS = ["table", "estimator", "statistic"]
_OWN_APE = np.nan, grades.UNGRADED, "the published partial effect is set beside bife's, not ours"


def compare(
    application: pd.DataFrame,
    samples: pd.DataFrame,
    heterogeneity: pd.DataFrame,
    manifest: dict[str, Any],
) -> pd.DataFrame:
    """An outcome or a window that the paper lacks is set beside that of its baseline."""
    if (application.data == "synthetic").any():
        raise ConfigError(
            "study", "generated banks are never set beside the paper's", "Use real data"
        )
    ours = _long(application, samples, heterogeneity).rename(columns={"value": "ours"})
    theirs = _long(
        grades.published("application"),
        grades.published("samples").assign(level_c=0.0),
        grades.published("heterogeneity").assign(**_BASELINE),
    ).drop(columns="std_error")
    # The published effect appears to be bife's. Our own keeps its row, with nothing beside it.
    ape = theirs[theirs.statistic == "ape"]
    theirs = pd.concat(
        [theirs.replace({"statistic": {"ape": "ape_bife"}}), ape.assign(value=np.nan)]
    )
    windows = pd.MultiIndex.from_frame(theirs[_SAMPLE[1:3]])
    shared = pd.MultiIndex.from_frame(ours[_SAMPLE[1:3]]).isin(windows)
    paper = {f"paper_{key}": ours[key].where(shared, _BASELINE[key]) for key in _SAMPLE[1:3]}
    paper["paper_loan"] = ours.loan.where(ours.loan.isin(theirs.loan), "RRE")
    theirs = theirs.rename(
        columns={"value": "published"} | {key: f"paper_{key}" for key in _SAMPLE[:3]}
    )
    rows = ours.assign(**paper).merge(theirs, on=[*_KEYS, "level_c", *paper])
    misprinted = (rows.table == "4") & rows.estimator.isin(["logit_all", "local_logit"])
    rows["tolerance"] = grades.revision_tolerance(rows.published, rows.std_error)
    rows["reason"] = np.where(misprinted, "Table 4 seems to give the distance to the row above", "")

    causes = list(departures(manifest))
    if not (shared.all() and ours.loan.isin(theirs.paper_loan).all()):
        causes.append("a window or an outcome")
    why = f"these are not the paper's: {', '.join(causes)}" if causes else ""
    if manifest["study"] != "paper":
        why = "the sample or the method is not the paper's"
    graded = grades.grade(rows.drop(columns="std_error"), why)
    graded.loc[graded.statistic == "ape", ["tolerance", "grade", "reason"]] = _OWN_APE
    return graded


def departures(manifest: dict[str, Any]) -> dict[str, str]:
    """The settings and the kinds of raw file in which a run differs from the paper, with words."""
    config = manifest["config"]
    found = {
        f"{section}.{key}": words
        for (section, key), (value, words) in _SETTINGS.items()
        if config[section][key] != value
    }
    mapping = config["items"][config["banks"]["mapping"]]
    defined = mapping.get("call_report", {})
    if not mapping["absent_as_zero"] or any(defined.get(k) != v for k, v in _ITEMS.items()):
        found["the items of banks.mapping"] = "we read other items of the bank reports"
    files = [Path(entry["file"]) for entry in manifest["inputs"]]
    rates = [file for file in files if locate.belongs("unemployment", "", file)]
    if "monthly" not in map(locate.unemployment_kind, rates):
        found["annual unemployment rates"] = "unemployment rates are annual"
    if not any(locate.belongs("crosswalk", "", file) and "032010" in file.name for file in files):
        found["the quarter in the crosswalk's name"] = (
            "ZIP codes are matched to counties as of another date"
        )
    return found


def _long(
    application: pd.DataFrame, samples: pd.DataFrame, heterogeneity: pd.DataFrame
) -> pd.DataFrame:
    described = samples.melt(_SAMPLE, _MOMENTS, var_name="statistic").assign(
        table="A.5", estimator="sample"
    )
    names = {
        "column": "estimator",
        "characteristic": "statistic",
        "coef": "value",
        "se": "std_error",
    }
    rows = pd.concat(
        [application, described, heterogeneity.rename(columns=names).assign(table="5")]
    )
    rows = rows[[*_KEYS, *_SAMPLE, "value", "std_error"]].astype({"level_c": float})
    return rows.sort_values("table", kind="stable", ignore_index=True)
