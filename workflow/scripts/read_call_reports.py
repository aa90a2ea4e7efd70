from liuwang.sources.call_reports import read_call_reports
from liuwang.workflow.jobs import logged, save

with logged(snakemake.log[0]):
    reports = read_call_reports(files=snakemake.input.files, **snakemake.params.settings)
    save(reports, snakemake.output[0])
