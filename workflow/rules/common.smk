# The checked config, and the names that the other rule files share.

import os
import sys
from pathlib import Path

from liuwang import config as settings
from liuwang.errors import StudyError
from liuwang.fingerprint import fingerprint

for defaults in settings.default_files():

    configfile: defaults


try:
    config.update(settings.checked(config))
except StudyError as error:
    sys.exit(f"error: {error}")

# Each job is given one core, so its libraries get one thread.
for variable in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"

STUDY = config["study"]
RAW = settings.raw_dir(config)
DERIVED = f"data/derived/{STUDY}"
RESULTS = f"results/{STUDY}"
LOGS = f"logs/{STUDY}"
ENVIRONMENT = str(settings.workflow_root() / "environment.yml")
REPORT_QUARTERS = settings.report_quarters(config)
SYNTHETIC = settings.is_synthetic(config)

KERNELS = "data/derived/kernels.compiled"
PANEL = {
    table: f"{DERIVED}/panel/{table}.parquet"
    for table in ("banks", "markets", "prices", "unemployment")
}
METHOD = {
    "rule": config["counties"]["rule"],
    "max_assets": config["banks"]["max_assets"],
    "cutoff_quantile": config["application"]["cutoff_quantile"],
    "bias_correction": config["application"]["bias_correction"],
}
FITTING = ["tailbinary", "liuwang.quarters", "liuwang.panel", "liuwang.application.fits"]
