import pandas as pd

from liuwang.application import backtest
from liuwang.application.quiet import warnings_counted
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]), warnings_counted():
    settings = snakemake.params.settings
    forecasts = pd.concat(map(load_results, snakemake.input), ignore_index=True)
    tables = backtest.score(forecasts, settings["loans"], settings["levels_c"], settings["origins"])
    save_results(tables, snakemake.output, synthetic=settings["synthetic"])
