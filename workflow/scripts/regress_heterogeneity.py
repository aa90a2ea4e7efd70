from liuwang.application.heterogeneity import regress
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]):
    tables = {"heterogeneity": regress(load_results(snakemake.input[0]))}
    save_results(tables, snakemake.output, **snakemake.params.settings)
