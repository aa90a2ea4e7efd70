from liuwang.exhibits import shapes
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    save(shapes.build(), snakemake.output[0])
