import json
from pathlib import Path

from liuwang.report.verdicts import Banks, Simulations, judge
from liuwang.workflow.jobs import load_results, logged, save

with logged(snakemake.log[0]):
    paths = snakemake.input
    simulations, banks = (
        {Path(path).stem: load_results(path) for path in group}
        for group in (paths.simulations, paths.banks)
    )
    manifest = json.loads(Path(paths.manifest).read_text(encoding="utf-8"))
    save(judge(Simulations(**simulations), Banks(**banks, manifest=manifest)), snakemake.output[0])
