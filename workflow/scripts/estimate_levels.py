from liuwang.application import estimates, job

job.run(snakemake, estimates.across_levels)
