import pandas as pd

from liuwang.panel import banks, markets
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    settings = snakemake.params.settings
    reports = pd.read_parquet(snakemake.input.reports)
    placed, counties = markets.build(
        banks.build(
            reports, settings["loans"], settings["charge_offs"], settings["restarted_quarters"]
        ),
        pd.read_parquet(snakemake.input.deposits),
        pd.read_parquet(snakemake.input.crosswalk),
        survey=settings["survey"],
        head_office_fallback=settings["head_office_fallback"],
    )
    save(placed, snakemake.output.banks)
    save(counties, snakemake.output.markets)
