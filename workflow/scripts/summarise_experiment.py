from liuwang.montecarlo.runner import summarise
from liuwang.workflow.jobs import logged, save_results

with logged(snakemake.log[0]):
    tables = summarise(snakemake.params.module, snakemake.params.settings, snakemake.input)
    save_results(tables, snakemake.output, synthetic=True)
