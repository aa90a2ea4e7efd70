import json
from pathlib import Path

from liuwang.report.banks import compare
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]):
    paths = dict(snakemake.input.items())
    manifest = json.loads(Path(paths.pop("manifest")).read_text(encoding="utf-8"))
    tables = {name: load_results(path) for name, path in paths.items()}
    grades = compare(**tables, manifest=manifest)
    save_results({"grades": grades}, snakemake.output, synthetic=False)
