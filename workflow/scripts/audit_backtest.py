import pandas as pd

from liuwang.application.audit import findings, scores
from liuwang.application.quiet import warnings_counted
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]), warnings_counted():
    of_fits = load_results(snakemake.input.fits)
    forecasts = pd.concat(map(load_results, snakemake.input.forecasts), ignore_index=True)
    audit = findings.joined(of_fits, scores.across_origins(forecasts, of_fits))
    save_results({"audit": audit}, snakemake.output, **snakemake.params.settings)
