from liuwang.exhibits.render import draw_figure
from liuwang.jobs import logged

with logged(snakemake.log[0]):
    draw_figure(
        snakemake.params.number, snakemake.input, snakemake.output.pdf, snakemake.output.png
    )
