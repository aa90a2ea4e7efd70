import json
from pathlib import Path

from liuwang.report.summary import summarise
from liuwang.report.verdicts import Banks, Simulations, judge
from liuwang.trials.record import RECORD
from liuwang.workflow.jobs import load_results, logged, save

with logged(snakemake.log[0]):
    paths = snakemake.input
    simulations, banks = (
        {Path(path).stem: load_results(path) for path in group}
        for group in (paths.simulations, paths.banks)
    )
    manifest = json.loads(Path(paths.manifest).read_text(encoding="utf-8"))
    found = Simulations(**simulations), Banks(**banks, manifest=manifest)
    verdicts = judge(*found, load_results(paths.trials[0] if paths.trials else RECORD))
    save(verdicts, snakemake.output.verdicts)
    save(summarise(*found, verdicts), snakemake.output.summary)
