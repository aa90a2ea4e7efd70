import json

from liuwang.workflow.jobs import logged, save_text
from liuwang.workflow.manifest import manifest

with logged(snakemake.log[0]):
    params = snakemake.params
    files = [file for _, of_source in snakemake.input.items() for file in of_source]
    record = manifest(files, params.settings, **params.software)
    save_text(json.dumps(record, indent=2), snakemake.output[0])
