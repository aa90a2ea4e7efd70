from liuwang.sources.call_reports import read_call_reports
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    params = snakemake.params
    reports = read_call_reports(params.source, snakemake.input, params.quarters, params.mapping)
    save(reports, snakemake.output[0])
