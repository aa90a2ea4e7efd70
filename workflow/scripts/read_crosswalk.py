from liuwang.sources.crosswalk import read_crosswalk
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    save(read_crosswalk(snakemake.input.files), snakemake.output[0])
