import pandas as pd

from liuwang.panel import unemployment
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    tables = {name: pd.read_parquet(path) for name, path in snakemake.input.items()}
    save(unemployment.build(**tables), snakemake.output[0])
