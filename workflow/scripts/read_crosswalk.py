from liuwang.jobs import logged, save
from liuwang.sources.crosswalk import read_crosswalk

with logged(snakemake.log[0]):
    save(read_crosswalk(snakemake.input), snakemake.output[0])
