# Section 6: the estimates. Each table has a job of its own, so that a setting reruns few of them.


rule estimate_samples:
    """Every loan type and window: Tables A.5 and A.6, the attrition, and the outcome's shares."""
    input:
        **FITTING,
    output:
        estimates=f"{RESULTS}/parts/samples.csv",
        samples=f"{RESULTS}/samples.csv",
        attrition=f"{RESULTS}/attrition.csv",
        outcomes=f"{RESULTS}/outcomes.csv",
    log:
        f"{LOGS}/estimate_samples.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings=dict(
            **METHOD,
            loans=config["banks"]["loans"],
            windows=settings.windows(config),
            level_c=config["application"]["level_c"],
            mapping=config["banks"]["mapping"],
            restarted_quarters=config["banks"]["restarted_quarters"],
            beside_the_paper=not SYNTHETIC,
        ),
        code=checksum("estimate_samples"),
    script:
        "../scripts/estimate_samples.py"


rule estimate_levels:
    """The baseline sample at each level of c: Table A.7."""
    input:
        **FITTING,
    output:
        estimates=f"{RESULTS}/parts/levels.csv",
    log:
        f"{LOGS}/estimate_levels.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings=dict(
            **METHOD,
            baseline=config["application"]["baseline"],
            levels=config["application"]["levels_c"],
        ),
        code=checksum("estimate_levels"),
    script:
        "../scripts/estimate_levels.py"


rule estimate_baseline:
    """Table 4, and the baseline sample's X, forecasts and unit effects."""
    input:
        **FITTING,
    output:
        estimates=f"{RESULTS}/parts/baseline.csv",
        distribution=f"{RESULTS}/distribution.parquet",
        forecasts=f"{RESULTS}/paper_forecasts.csv",
        unit_effects=f"{RESULTS}/unit_effects.csv",
    log:
        f"{LOGS}/estimate_baseline.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings=dict(
            **BASELINE,
            loans=config["banks"]["loans"],
        ),
        code=checksum("estimate_baseline"),
    script:
        "../scripts/estimate_baseline.py"


rule regress_heterogeneity:
    """Table 5."""
    input:
        f"{RESULTS}/unit_effects.csv",
    output:
        heterogeneity=f"{RESULTS}/heterogeneity.csv",
    log:
        f"{LOGS}/regress_heterogeneity.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=dict(synthetic=SYNTHETIC),
        code=checksum("regress_heterogeneity"),
    script:
        "../scripts/regress_heterogeneity.py"


rule collect_application:
    """The numbers of Tables 4, A.6 and A.7 in one file."""
    input:
        expand(f"{RESULTS}/parts/{{part}}.csv", part=["baseline", "samples", "levels"]),
    output:
        f"{RESULTS}/application.csv",
    log:
        f"{LOGS}/collect_application.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=checksum("collect_application"),
    script:
        "../scripts/collect_application.py"
