from liuwang.jobs import logged, save
from liuwang.montecarlo.runner import simulate

with logged(snakemake.log[0]):
    rows = simulate(snakemake.params.module, snakemake.params.settings, snakemake.wildcards.chunk)
    save(rows, snakemake.output[0])
