from liuwang.exhibits.build import build
from liuwang.exhibits.save_table import save_table
from liuwang.workflow.jobs import logged

with logged(snakemake.log[0]):
    exhibit, output = snakemake.params.settings, snakemake.output
    made = build(exhibit, snakemake.params.module, snakemake.input)
    save_table(*made, exhibit["number"], exhibit["caption"], output.tex, output.html)
