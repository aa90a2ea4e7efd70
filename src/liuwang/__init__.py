"""The study of Liu and Wang, "Binary Outcome Models with Extreme Covariates"."""

import atexit
import gc
import sys
from typing import Any

Config = dict[str, Any]  # the workflow's settings, or a section of them

# A job is short, and would spend a third of its start and exit in searching its libraries for
# garbage. This module is the first that a job's script imports.
if hasattr(sys.modules["__main__"], "snakemake"):
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
