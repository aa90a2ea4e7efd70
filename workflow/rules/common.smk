# The checked config, and the names that the other rule files share.

import os
import sys
from pathlib import Path

from liuwang.workflow import config as settings
from liuwang.errors import StudyError

for defaults in settings.default_files():

    configfile: defaults


try:
    config.update(settings.checked(config))
except StudyError as error:
    sys.exit(f"error: {error}")

STUDY = config["study"]
RAW = settings.raw_dir(config)
DERIVED = f"data/derived/{STUDY}"
RESULTS = f"results/{STUDY}"
REPORT_QUARTERS = settings.report_quarters(config)
SYNTHETIC = settings.is_synthetic(config)

KERNELS = "data/derived/kernels.cached"
PANEL = {
    table: f"{DERIVED}/panel/{table}.parquet"
    for table in ("banks", "markets", "prices", "unemployment")
}

# What the rules that fit the banks share: their inputs, their settings, and the baseline sample's.
FITTING = {**PANEL, "kernels": KERNELS}
METHOD = {
    "method": {
        "rule": config["counties"]["rule"],
        "max_assets": config["banks"]["max_assets"],
        "cutoff_quantile": config["application"]["cutoff_quantile"],
        "bias_correction": config["application"]["bias_correction"],
        "z_average": config["application"]["z_average"],
    },
    "synthetic": SYNTHETIC,
}
BASELINE = METHOD | {key: config["application"][key] for key in ("baseline", "level_c")}


def say_where_the_results_are():
    places = {
        f"{RESULTS}/index.html": "the verdicts, the main exhibits and the map",
        DOCUMENT: "every exhibit, in one PDF",
        "tables": "each table, as LaTeX and as a web page",
        "figures": "each plot and map, as PDF and PNG",
        "results": "the numbers behind them",
    }
    lines = (f"  {path:<34}{what}" for path, what in places.items() if Path(path).exists())
    if not workflow.output_settings.quiet:
        print(f"Done, for the study {STUDY}. See", *lines, sep="\n", file=sys.stderr)
