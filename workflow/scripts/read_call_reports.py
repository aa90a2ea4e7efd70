from liuwang.jobs import logged, save
from liuwang.sources.call_reports import read_call_reports

with logged(snakemake.log[0]):
    params = snakemake.params
    reports = read_call_reports(params.source, snakemake.input, params.quarters, params.mapping)
    save(reports, snakemake.output[0])
