# The checked config, and the names that the other rule files share.

import os
import sys
from pathlib import Path

from liuwang import config as settings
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

KERNELS = "data/derived/kernels.compiled"
PANEL = {
    table: f"{DERIVED}/panel/{table}.parquet"
    for table in ("banks", "markets", "prices", "unemployment")
}

# What the rules that fit the banks share: their inputs, their settings, and the baseline sample's.
FITTING = {**PANEL, "kernels": ancient(KERNELS)}
METHOD = {
    "method": {
        "rule": config["counties"]["rule"],
        "max_assets": config["banks"]["max_assets"],
        "cutoff_quantile": config["application"]["cutoff_quantile"],
        "bias_correction": config["application"]["bias_correction"],
    },
    "synthetic": SYNTHETIC,
}
BASELINE = METHOD | {key: config["application"][key] for key in ("baseline", "level_c")}
