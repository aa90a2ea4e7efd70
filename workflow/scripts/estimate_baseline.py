from liuwang.application import estimates, job

job.run(snakemake, estimates.at_baseline)
