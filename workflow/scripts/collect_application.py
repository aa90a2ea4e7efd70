import pandas as pd

from liuwang.jobs import load_results, logged, save

with logged(snakemake.log[0]):
    save(pd.concat(map(load_results, snakemake.input)), snakemake.output[0])
