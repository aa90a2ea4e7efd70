# Section 5, and our two experiments. Chunks are kept, so an interrupted run resumes.

from liuwang.montecarlo import plan


wildcard_constraints:
    experiment="experiment[1-4]",
    chunk=r"\d+-\d+",


rule compile_kernels:
    """Compile the estimators once, before the jobs that use them."""
    output:
        touch(KERNELS),
    log:
        "logs/compile_kernels.log",
    priority: 2
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        code=fingerprint("tailbinary.core"),
    script:
        "../scripts/compile_kernels.py"


rule simulate_chunk:
    """A range of repetitions of every design of one experiment."""
    input:
        KERNELS,
    output:
        "data/derived/montecarlo/{experiment}/{chunk}.parquet",
    log:
        "logs/simulate_chunk/{experiment}/{chunk}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        settings=lambda wildcards: plan.settings(config, wildcards.experiment),
        code=lambda wildcards: fingerprint(*plan.modules(wildcards.experiment)),
    script:
        "../scripts/simulate_chunk.py"


rule summarise_experiment:
    """An experiment's summary, and all of its repetitions in one file."""
    input:
        lambda wildcards: expand(
            "data/derived/montecarlo/{{experiment}}/{chunk}.parquet",
            chunk=plan.chunks(config[wildcards.experiment]),
        ),
    output:
        summary="results/{experiment}.csv",
        repetitions="results/{experiment}_repetitions.parquet",
    log:
        "logs/summarise_experiment/{experiment}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=lambda wildcards: plan.settings(config, wildcards.experiment),
        code=fingerprint("liuwang.montecarlo.moments", "liuwang.montecarlo.runner"),
    script:
        "../scripts/summarise_experiment.py"


rule simulate_example:
    """The one sample of Experiment 1 that Figure 1 shows."""
    input:
        KERNELS,
    output:
        example="results/experiment1_example.parquet",
    log:
        "logs/simulate_example.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    params:
        settings=plan.settings(config, "experiment1"),
        code=fingerprint(*plan.modules("experiment1")),
    script:
        "../scripts/simulate_example.py"
