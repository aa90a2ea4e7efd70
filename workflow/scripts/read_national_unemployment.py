from liuwang.jobs import logged, save
from liuwang.sources.unemployment import read_national_unemployment

with logged(snakemake.log[0]):
    save(read_national_unemployment(snakemake.input), snakemake.output[0])
