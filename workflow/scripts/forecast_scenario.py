from liuwang.application import extensions
from liuwang.application.fits import Method
from liuwang.jobs import logged, save_results
from liuwang.panel.sample import Panel, Window

with logged(snakemake.log[0]):
    params = snakemake.params
    panel, method = Panel.load(snakemake.input), Method(**params.method)
    table = extensions.forecast_scenario(
        panel, method, Window(**params.baseline), params.level_c, params.fall
    )
    save_results({"table": table}, snakemake.output, synthetic=params.synthetic)
