from liuwang.application import estimates
from liuwang.application.fits import Method
from liuwang.jobs import logged, save_results
from liuwang.panel.sample import Panel, Window

with logged(snakemake.log[0]):
    params = snakemake.params
    panel, method = Panel.load(snakemake.input), Method(**params.method)
    tables = estimates.across_levels(panel, method, Window(**params.baseline), params.levels_c)
    save_results(tables, snakemake.output, synthetic=params.synthetic)
