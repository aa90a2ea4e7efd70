# Getting the raw files, and recording which ones the results came from.

from liuwang.download.registry import sources_read
from liuwang.workflow.manifest import package_versions

SOURCES_READ = sources_read(config["banks"]["source"])


checkpoint download_source:
    """Fetch the files of one source that `raw_dir` lacks. The output only records that.

    It stays on the login node, since compute nodes often have no network.
    """
    input:
        list_of_missing_files,
    output:
        f"{DERIVED}/downloads/{{source}}-{{started}}.json",
    log:
        f"{LOGS}/download_source/{{source}}/{{started}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=dict(
            raw_dir=str(RAW),
            quarters=REPORT_QUARTERS,
            config={key: config[key] for key in ("download", "banks", "items")},
        ),
        code=checksum("download_source"),
    script:
        "../scripts/download_source.py"


rule write_manifest:
    """Record each raw file's checksum and origin, the config and the package versions."""
    input:
        TRACKED,
        **{source: raw_files(source) for source in SOURCES_READ},
    output:
        f"{RESULTS}/manifest.json",
    log:
        f"{LOGS}/write_manifest.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=config,
        software=lambda wildcards: dict(packages=package_versions(), code=checksum_of_all_code()),
        raw_state=raw_state(*SOURCES_READ),
        code=checksum("write_manifest"),
    script:
        "../scripts/write_manifest.py"
