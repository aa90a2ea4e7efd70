import pandas as pd

from liuwang.jobs import logged, save
from liuwang.panel import unemployment

with logged(snakemake.log[0]):
    tables = {name: pd.read_parquet(path) for name, path in snakemake.input.items()}
    save(unemployment.build(**tables), snakemake.output[0])
