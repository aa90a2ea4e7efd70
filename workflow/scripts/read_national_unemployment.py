from liuwang.sources.unemployment import read_national_unemployment
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    save(read_national_unemployment(snakemake.input.files), snakemake.output[0])
