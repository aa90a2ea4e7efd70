from liuwang.exhibits.document import compile_pdf
from liuwang.workflow.jobs import logged

with logged(snakemake.log[0]):
    params = snakemake.params
    compile_pdf(params.numbers, params.study, snakemake.input.verdicts, snakemake.output[0])
