"""Snakemake finds a logger by this package's name: `--logger tailbinary`."""

from liuwang.workflow.display import LogHandler

__all__ = ["LogHandler"]
