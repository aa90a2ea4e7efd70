# Getting the raw files, and recording which ones the results came from.

from liuwang.download.registry import sources_read
from liuwang.manifest import package_versions

SOURCES_READ = sources_read(config["banks"]["source"])


onstart:
    check_downloads(workflow.dag.needrun_jobs())
    warn_of_vintages()


onsuccess:
    warn_of_vintages()


checkpoint download_source:
    """Fetch the files of one source that `raw_dir` lacks. The output is only a record of that."""
    output:
        f"{DERIVED}/downloads/{{source}}-{{started}}.json",
    log:
        f"{LOGS}/download_source/{{source}}-{{started}}.log",
    # A cluster's compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=240,
    params:
        raw_dir=str(RAW),
        quarters=REPORT_QUARTERS,
        config={key: config[key] for key in ("download", "banks", "items")},
        code=fingerprint("liuwang.download"),
    script:
        "../scripts/download_source.py"


rule write_manifest:
    """Record each raw file's checksum and origin, the config and the package versions."""
    input:
        [raw_files(source) for source in SOURCES_READ],
    output:
        f"{RESULTS}/manifest.json",
    log:
        f"{LOGS}/write_manifest.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        config=config,
        packages=lambda wildcards: package_versions(),
        state=raw_state(*SOURCES_READ),
        code=fingerprint("liuwang", "tailbinary"),
    script:
        "../scripts/write_manifest.py"
