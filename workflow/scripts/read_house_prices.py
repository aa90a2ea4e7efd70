from liuwang.sources.house_prices import read_house_prices
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    save(read_house_prices(snakemake.input.files), snakemake.output[0])
