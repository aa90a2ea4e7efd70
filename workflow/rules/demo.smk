# The demo study's raw files. Under any other study RAW is the user's, and no rule writes to it.

from liuwang.demo.layout import demo_files
from liuwang.download.registry import sources_read

if STUDY == "demo":

    rule generate_demo:
        """Draw banks and counties from a known model, and write them as the agencies would."""
        input:
            TRACKED,
        output:
            raw=[
                path
                for source in sources_read(config["banks"]["source"])
                for path in demo_files(source, RAW)
            ],
            truth=f"{DERIVED}/truth.json",
        log:
            f"{LOGS}/generate_demo.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=500 + config["demo"]["n_banks"] // 20,
            runtime=5,
        params:
            settings=dict(
                demo=config["demo"],
                bank_source=config["banks"]["source"],
            ),
            raw_dir=lambda wildcards, output: os.path.commonpath(output.raw),
            code=checksum("generate_demo"),
        script:
            "../scripts/generate_demo.py"
