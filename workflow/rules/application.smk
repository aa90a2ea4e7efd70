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
    params:
        **METHOD,
        loans=config["banks"]["loans"],
        windows=settings.windows(config),
        level_c=config["application"]["level_c"],
        mapping=config["banks"]["mapping"],
        restarted_quarters=config["banks"]["restarted_quarters"],
        beside_the_paper=not SYNTHETIC,
    script:
        "../scripts/estimate_samples.py"


rule estimate_levels:
    """The baseline sample at each level of c: Table A.7."""
    input:
        **FITTING,
    output:
        estimates=f"{RESULTS}/parts/levels.csv",
    params:
        **METHOD,
        baseline=config["application"]["baseline"],
        levels=config["application"]["levels_c"],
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
    params:
        **BASELINE,
        loans=config["banks"]["loans"],
    script:
        "../scripts/estimate_baseline.py"


rule regress_heterogeneity:
    """Table 5."""
    input:
        f"{RESULTS}/unit_effects.csv",
    output:
        heterogeneity=f"{RESULTS}/heterogeneity.csv",
    params:
        synthetic=SYNTHETIC,
    script:
        "../scripts/regress_heterogeneity.py"


rule collect_application:
    """The numbers of Tables 4, A.6 and A.7 in one file."""
    input:
        expand(f"{RESULTS}/parts/{{part}}.csv", part=["baseline", "samples", "levels"]),
    output:
        f"{RESULTS}/application.csv",
    script:
        "../scripts/collect_application.py"
