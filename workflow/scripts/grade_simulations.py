from liuwang.report.simulations import compare
from liuwang.workflow.jobs import load_results, logged, save_results

with logged(snakemake.log[0]):
    tables = {name: load_results(path) for name, path in snakemake.input.items()}
    grades = compare(**tables, settings=snakemake.params.settings)
    save_results({"grades": grades}, snakemake.output, synthetic=True)
