from liuwang.jobs import load_results, logged, save_results
from liuwang.report.simulations import compare

with logged(snakemake.log[0]):
    tables = {name: load_results(path) for name, path in snakemake.input.items()}
    grades = compare(**tables, settings=snakemake.params.settings)
    save_results({"grades": grades}, snakemake.output, synthetic=True)
