from liuwang.montecarlo.runner import simulate
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    rows = simulate(snakemake.params.module, snakemake.params.settings, snakemake.wildcards.chunk)
    save(rows, snakemake.output[0])
