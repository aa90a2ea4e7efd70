from liuwang.workflow.jobs import logged
from liuwang.workflow.kernels import compile_all

with logged(snakemake.log[0]):
    compile_all()
