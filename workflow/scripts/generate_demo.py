import json

from liuwang.demo.generate import truth, write_raw_files
from liuwang.demo.world import draw_world
from liuwang.workflow.jobs import logged, save_text

with logged(snakemake.log[0]):
    settings = snakemake.params.settings
    write_raw_files(
        draw_world(**settings["demo"]), settings["bank_source"], snakemake.params.raw_dir
    )
    save_text(json.dumps(truth(settings["demo"]), indent=2), snakemake.output.truth)
