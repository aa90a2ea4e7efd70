from liuwang.sources.deposits import read_deposits
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    save(read_deposits(snakemake.input.files), snakemake.output[0])
