import json

from liuwang.workflow.jobs import logged, save_text
from liuwang.workflow.manifest import manifest

with logged(snakemake.log[0]):
    params = snakemake.params
    record = manifest(snakemake.input, params.config, params.packages, params.all_code)
    save_text(json.dumps(record, indent=2), snakemake.output[0])
