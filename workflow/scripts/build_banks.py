import pandas as pd

from liuwang.panel import banks, markets
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    params = snakemake.params
    reports = pd.read_parquet(snakemake.input.reports)
    placed, counties = markets.build(
        banks.build(reports, params.loans, params.charge_offs, params.restarted_quarters),
        pd.read_parquet(snakemake.input.deposits),
        pd.read_parquet(snakemake.input.crosswalk),
        survey=params.survey,
        head_office_fallback=params.head_office_fallback,
    )
    save(placed, snakemake.output.banks)
    save(counties, snakemake.output.markets)
