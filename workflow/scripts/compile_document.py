from liuwang.exhibits.document import compile_pdf
from liuwang.workflow.jobs import logged

with logged(snakemake.log[0]):
    settings = snakemake.params.settings
    compile_pdf(
        settings["numbers"], settings["study"], snakemake.input.verdicts, snakemake.output[0]
    )
