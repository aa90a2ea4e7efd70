from liuwang.application import job, outlook

job.run(snakemake, outlook.roll)
