import pandas as pd

from liuwang.application import backtest
from liuwang.application.quiet import warnings_counted
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]), warnings_counted():
    params = snakemake.params
    forecasts = pd.concat(map(load_results, snakemake.input), ignore_index=True)
    tables = backtest.score(forecasts, params.loans, params.levels_c, params.origins)
    save_results(tables, snakemake.output, synthetic=params.synthetic)
