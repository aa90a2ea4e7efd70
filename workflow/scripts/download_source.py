import json

from liuwang.download.fetch import fetch
from liuwang.download.needs import missing
from liuwang.workflow.jobs import logged, save_text

with logged(snakemake.log[0]):
    params, source = snakemake.params, snakemake.wildcards.source
    files = missing(source, params.raw_dir, params.quarters, params.config["download"])
    save_text(json.dumps(fetch(files, params.config), indent=2), snakemake.output[0])
