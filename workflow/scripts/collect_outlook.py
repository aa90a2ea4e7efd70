import pandas as pd

from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]):
    tables = {"outlook": pd.concat(map(load_results, snakemake.input))}
    save_results(tables, snakemake.output, synthetic=snakemake.params.settings["synthetic"])
