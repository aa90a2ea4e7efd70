from liuwang.jobs import logged
from liuwang.kernels import compile_all

with logged(snakemake.log[0]):
    compile_all()
