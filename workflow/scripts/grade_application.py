from liuwang.jobs import load_results, logged, save_results
from liuwang.report.banks import compare

with logged(snakemake.log[0]):
    tables = {name: load_results(path) for name, path in snakemake.input.items()}
    grades = compare(**tables, study=snakemake.params.study, method=snakemake.params.method)
    save_results({"grades": grades}, snakemake.output, synthetic=False)
