from liuwang.jobs import logged, save
from liuwang.sources.deposits import read_deposits

with logged(snakemake.log[0]):
    save(read_deposits(snakemake.input), snakemake.output[0])
