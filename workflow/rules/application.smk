# Section 6: the estimates. Each table has a job of its own, so that a setting reruns few of them.


rule estimate_samples:
    """Every loan type and window: Tables A.5 and A.6, and the attrition."""
    input:
        KERNELS,
        **PANEL,
    output:
        estimates=f"{RESULTS}/parts/samples.csv",
        samples=f"{RESULTS}/samples.csv",
        attrition=f"{RESULTS}/attrition.csv",
    log:
        f"{LOGS}/estimate_samples.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        loans=config["banks"]["loans"],
        windows=settings.windows(config),
        level_c=config["application"]["level_c"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(*FITTING, "liuwang.application.estimates"),
    script:
        "../scripts/estimate_samples.py"


rule count_outcomes:
    """The share of Y = 1 under each item mapping, and the restarted quarters: Table E.7."""
    input:
        **PANEL,
    output:
        outcomes=f"{RESULTS}/outcomes.csv",
    log:
        f"{LOGS}/count_outcomes.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        loans=config["banks"]["loans"],
        windows=settings.windows(config),
        level_c=config["application"]["level_c"],
        mapping=config["banks"]["mapping"],
        restarted_quarters=config["banks"]["restarted_quarters"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(*FITTING, "liuwang.report"),
    script:
        "../scripts/count_outcomes.py"


rule estimate_levels:
    """The baseline sample at each level of c: Table A.7."""
    input:
        KERNELS,
        **PANEL,
    output:
        estimates=f"{RESULTS}/parts/levels.csv",
    log:
        f"{LOGS}/estimate_levels.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        baseline=config["application"]["baseline"],
        levels_c=config["application"]["levels_c"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(*FITTING, "liuwang.application.estimates"),
    script:
        "../scripts/estimate_levels.py"


rule estimate_baseline:
    """Table 4, and the baseline sample's X, forecasts and unit effects."""
    input:
        KERNELS,
        **PANEL,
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
        mem_mb=1500,
        runtime=10,
    params:
        baseline=config["application"]["baseline"],
        loans=config["banks"]["loans"],
        level_c=config["application"]["level_c"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(*FITTING, "liuwang.application.estimates"),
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
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        synthetic=SYNTHETIC,
        code=fingerprint("liuwang.application.heterogeneity"),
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
    resources:
        mem_mb=500,
        runtime=2,
    script:
        "../scripts/collect_application.py"
