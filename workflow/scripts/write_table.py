from liuwang.exhibits.render import write_table
from liuwang.jobs import logged

with logged(snakemake.log[0]):
    params, output = snakemake.params, snakemake.output
    write_table(params.number, snakemake.input, params.arguments, output.tex, output.html)
