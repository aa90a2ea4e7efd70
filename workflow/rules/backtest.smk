# Our extensions of Section 6. They read the panel, and change nothing of the paper's.


rule run_backtest:
    """Every forecaster's forecasts for one loan type, at every origin and level of c."""
    input:
        KERNELS,
        **PANEL,
    output:
        forecasts=f"{RESULTS}/parts/backtest_{{loan}}.parquet",
    log:
        f"{LOGS}/run_backtest/{{loan}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        windows=settings.backtest_windows(config["backtest"]),
        levels_c=config["backtest"]["levels_c"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(
            *FITTING, "liuwang.application.forecasters", "liuwang.application.backtest"
        ),
    script:
        "../scripts/run_backtest.py"


rule score_backtest:
    """Log and Brier scores, forecast tests and calibration."""
    input:
        expand(f"{RESULTS}/parts/backtest_{{loan}}.parquet", loan=config["banks"]["loans"]),
    output:
        backtest=f"{RESULTS}/backtest.csv",
        summary=f"{RESULTS}/backtest_summary.csv",
        calibration=f"{RESULTS}/calibration.csv",
    log:
        f"{LOGS}/score_backtest.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        loans=config["banks"]["loans"],
        levels_c=config["backtest"]["levels_c"],
        origins=list(dict(settings.backtest_windows(config["backtest"]))),
        synthetic=SYNTHETIC,
        code=fingerprint("tailbinary.results.scoring", "liuwang.application.backtest"),
    script:
        "../scripts/score_backtest.py"


rule vary_cutoff:
    """The baseline estimates and scores against the cutoff."""
    input:
        KERNELS,
        **PANEL,
    output:
        table=f"{RESULTS}/robustness_cutoff.csv",
    log:
        f"{LOGS}/vary_cutoff.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        baseline=config["application"]["baseline"],
        level_c=config["application"]["level_c"],
        quantiles=config["robustness"]["cutoff_quantiles"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(
            *FITTING, "liuwang.application.forecasters", "liuwang.application.extensions"
        ),
    script:
        "../scripts/vary_cutoff.py"


rule vary_market:
    """The baseline estimates under both bank-to-county rules."""
    input:
        KERNELS,
        **PANEL,
    output:
        table=f"{RESULTS}/robustness_market.csv",
    log:
        f"{LOGS}/vary_market.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        baseline=config["application"]["baseline"],
        level_c=config["application"]["level_c"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(
            *FITTING, "liuwang.application.forecasters", "liuwang.application.extensions"
        ),
    script:
        "../scripts/vary_market.py"


rule forecast_banks:
    """Every bank's forecast, the paper's and ours."""
    input:
        KERNELS,
        **PANEL,
    output:
        table=f"{RESULTS}/forecasts.csv",
    log:
        f"{LOGS}/forecast_banks.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        baseline=config["application"]["baseline"],
        level_c=config["application"]["level_c"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(
            *FITTING, "liuwang.application.forecasters", "liuwang.application.extensions"
        ),
    script:
        "../scripts/forecast_banks.py"


rule forecast_scenario:
    """Every bank's probability of high risk under the configured fall in house prices."""
    input:
        KERNELS,
        **PANEL,
    output:
        table=f"{RESULTS}/scenario.csv",
    log:
        f"{LOGS}/forecast_scenario.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        baseline=config["application"]["baseline"],
        level_c=config["application"]["level_c"],
        fall=config["scenario"]["house_price_fall"],
        method=METHOD,
        synthetic=SYNTHETIC,
        code=fingerprint(
            *FITTING, "liuwang.application.forecasters", "liuwang.application.extensions"
        ),
    script:
        "../scripts/forecast_scenario.py"
