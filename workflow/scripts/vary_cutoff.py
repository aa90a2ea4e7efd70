from liuwang.application import extensions, job

job.run(snakemake, extensions.vary_cutoff)
