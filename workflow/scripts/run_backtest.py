from liuwang.application import backtest
from liuwang.application.fits import Method
from liuwang.jobs import logged, save_results
from liuwang.panel.sample import Panel, Window

with logged(snakemake.log[0]):
    params = snakemake.params
    panel, method = Panel.load(snakemake.input), Method(**params.method)
    windows = [Window(snakemake.wildcards.loan, *span) for span in params.windows]
    forecasts = backtest.forecast(panel, method, windows, params.levels_c)
    save_results({"forecasts": forecasts}, snakemake.output, synthetic=params.synthetic)
