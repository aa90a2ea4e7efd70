from liuwang.application import forecasters, job

job.run(snakemake, forecasters.roll)
