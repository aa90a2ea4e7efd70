from liuwang.application import job
from liuwang.application.audit import refits

job.run(snakemake, refits.run)
