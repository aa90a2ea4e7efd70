from liuwang.jobs import logged, save
from liuwang.sources.unemployment import read_unemployment

with logged(snakemake.log[0]):
    save(read_unemployment(snakemake.input), snakemake.output[0])
