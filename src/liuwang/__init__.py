"""The study of Liu and Wang, "Binary Outcome Models with Extreme Covariates"."""

from typing import Any

Config = dict[str, Any]  # the workflow's settings, or a section of them
