from liuwang.application import extensions, job

job.run(snakemake, extensions.forecast_banks)
