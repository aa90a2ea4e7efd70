# Section 5, and our two experiments. Chunks are kept, so an interrupted run resumes.

from liuwang.montecarlo import plan

EXPERIMENT = {
    "module": lambda wildcards: plan.module(wildcards.experiment),
    "settings": lambda wildcards: plan.settings(config, wildcards.experiment),
}


wildcard_constraints:
    experiment="experiment[1-4]",
    chunk=r"\d+-\d+",


rule compile_kernels:
    """Compile the estimators once, before the jobs that use them."""
    output:
        touch(KERNELS),
    priority: 2
    script:
        "../scripts/compile_kernels.py"


rule simulate_chunk:
    """A range of repetitions of every design of one experiment."""
    input:
        KERNELS,
    output:
        "data/derived/montecarlo/{experiment}/{chunk}.parquet",
    params:
        **EXPERIMENT,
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
    params:
        **EXPERIMENT,
    script:
        "../scripts/summarise_experiment.py"


rule simulate_example:
    """The one sample of Experiment 1 that Figure 1 shows."""
    input:
        KERNELS,
    output:
        example="results/experiment1_example.parquet",
    params:
        settings=plan.settings(config, "experiment1"),
    script:
        "../scripts/simulate_example.py"
