from liuwang.montecarlo.experiment1 import example
from liuwang.workflow.jobs import logged, save_results

with logged(snakemake.log[0]):
    save_results({"example": example(snakemake.params.settings)}, snakemake.output, synthetic=True)
