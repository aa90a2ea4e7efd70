import json

from liuwang.download.fetch import fetch
from liuwang.download.needs import missing
from liuwang.workflow.jobs import logged, save_text

with logged(snakemake.log[0]):
    settings, source = snakemake.params.settings, snakemake.wildcards.source
    files = missing(
        source, settings["raw_dir"], settings["quarters"], settings["config"]["download"]
    )
    save_text(json.dumps(fetch(files, settings["config"]), indent=2), snakemake.output[0])
