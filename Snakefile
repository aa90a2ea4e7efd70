# Liu and Wang, "Binary Outcome Models with Extreme Covariates": every table, plot and map.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"


for part in ["raw", "demo", "download", "sources", "montecarlo", "panel", "application", "backtest", "document"]:
    if Path(workflow.basedir, f"workflow/rules/{part}.smk").exists():

        include: f"workflow/rules/{part}.smk"
