# Getting the raw files, and recording which ones the results came from.

from liuwang.download.registry import sources_read
from liuwang.workflow.manifest import package_versions

SOURCES_READ = sources_read(config["banks"]["source"])


onstart:
    check_downloads(workflow.dag.needrun_jobs())
    warn_of_vintages()


checkpoint download_source:
    """Fetch the files of one source that `raw_dir` lacks. The output only records that.

    It has no resources, so it stays on the login node: compute nodes often have no network.
    """
    output:
        f"{DERIVED}/downloads/{{source}}-{{started}}.json",
    params:
        raw_dir=str(RAW),
        quarters=REPORT_QUARTERS,
        config={key: config[key] for key in ("download", "banks", "items")},
    script:
        "../scripts/download_source.py"


rule write_manifest:
    """Record each raw file's checksum and origin, the config and the package versions."""
    input:
        [raw_files(source) for source in SOURCES_READ],
    output:
        f"{RESULTS}/manifest.json",
    params:
        config=config,
        packages=lambda wildcards: package_versions(),
        state=raw_state(*SOURCES_READ),
        all_code=lambda wildcards: checksum_of_all_code(),
    script:
        "../scripts/write_manifest.py"
