import json

from liuwang.demo.generate import truth, write_raw_files
from liuwang.demo.world import draw_world
from liuwang.workflow.jobs import logged, save_text

with logged(snakemake.log[0]):
    params = snakemake.params
    write_raw_files(draw_world(**params.demo), params.bank_source, params.raw_dir)
    save_text(json.dumps(truth(params.demo), indent=2), snakemake.output.truth)
