from liuwang.exhibits.build import build
from liuwang.exhibits.save_figure import save_figure, style
from liuwang.workflow.jobs import logged

with logged(snakemake.log[0]), style():
    made = build(snakemake.params.settings, snakemake.params.module, snakemake.input)
    save_figure(*made, snakemake.output.pdf, snakemake.output.png)
