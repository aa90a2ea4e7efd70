from liuwang.jobs import logged, save_results
from liuwang.montecarlo.experiment1 import example

with logged(snakemake.log[0]):
    save_results({"example": example(snakemake.params.settings)}, snakemake.output, synthetic=True)
