import pandas as pd

from liuwang.application.fits import Method
from liuwang.jobs import logged, save_results
from liuwang.panel import outcomes
from liuwang.panel.sample import Panel, Window
from liuwang.report.banks import with_published_share

with logged(snakemake.log[0]):
    params = snakemake.params
    panel, method = Panel.load(snakemake.input), Method(**params.method)
    windows = [Window(loan, *span) for loan in params.loans for span in params.windows]
    samples = (method.sample(panel, window) for window in windows)
    rows = [
        row for s in samples for row in outcomes.count(panel, s, params.mapping, params.level_c)
    ]
    table = pd.DataFrame(rows).assign(restarted_quarters=params.restarted_quarters)
    table = with_published_share(table, synthetic=params.synthetic)
    save_results({"outcomes": table}, snakemake.output, synthetic=params.synthetic)
