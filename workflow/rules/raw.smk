# Which raw files a rule reads. Outside the demo no rule has them as outputs, so Snakemake never
# deletes them: while some are missing, their readers wait for the checkpoint download_source.

from datetime import datetime
from functools import cache

from liuwang.demo.layout import demo_files
from liuwang.download import needs, origins
from liuwang.workflow.manifest import file_states
from liuwang.sources import locate

# Each run asks for a record of its own, so an old record never stands in for a deleted file.
RUN_STARTED = f"{datetime.now():%Y%m%dT%H%M%S%f}"


# As at the start of the run: a download's readers wait for its job, not for its last file.
@cache
def missing_files(source):
    try:
        return needs.missing(source, RAW, REPORT_QUARTERS, config["download"])
    except StudyError as error:
        sys.exit(f"error: {error}")


def raw_files(source):
    """The `input` of a rule that reads `source`."""

    def files(wildcards):
        if STUDY == "demo":
            return demo_files(source, RAW)
        if missing_files(source):
            # Unless forced, a checkpoint is skipped when its reader's output already exists.
            workflow.dag.forcerules.add(rules.download_source.rule)
            checkpoints.download_source.get(source=source, started=RUN_STARTED)
        return locate.present(source, RAW)

    return files


def raw_state(*sources):
    """A parameter that changes when a file is replaced, even by one with an earlier date."""
    if STUDY == "demo":
        return None
    return lambda wildcards: [file_states(locate.present(source, RAW)) for source in sources]


def check_downloads(jobs):
    """Stop before the first job if one of `jobs` is a download that cannot succeed."""
    sources = sorted(job.wildcards.source for job in jobs if job.name == "download_source")
    try:
        needs.check_fetchable(file for source in sources for file in missing_files(source))
    except StudyError as error:
        sys.exit(f"error: {error}")


def warn_of_vintages():
    for warning in origins.warnings(config):
        logger.warning(f"warning: {warning}")
