from liuwang.exhibits.document import compile_pdf
from liuwang.workflow.jobs import logged

with logged(snakemake.log[0]):
    paths = snakemake.input.verdicts, snakemake.input.summary, snakemake.output[0]
    compile_pdf(snakemake.params.settings["numbers"], snakemake.params.settings["study"], *paths)
