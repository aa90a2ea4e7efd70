# Raw files to tidy tables. docs/formats.md describes both.

from liuwang.sources import items, locate

ITEM_MAPPING = items.select(config["items"], config["banks"])
BANK_SOURCE = config["banks"]["source"]


rule read_call_reports:
    """One row a bank and quarter, with the series that the study needs, as filed."""
    input:
        lambda wildcards: locate.in_quarters(
            BANK_SOURCE, raw_files(BANK_SOURCE)(wildcards), REPORT_QUARTERS
        ),
    output:
        f"{DERIVED}/call_reports.parquet",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        files=raw_state(BANK_SOURCE),
        source=BANK_SOURCE,
        quarters=REPORT_QUARTERS,
        mapping=ITEM_MAPPING,
    script:
        "../scripts/read_call_reports.py"


rule read_deposits:
    """Each bank's deposits by county, from every Summary of Deposits that is there."""
    input:
        raw_files("sod"),
    output:
        f"{DERIVED}/deposits.parquet",
    params:
        files=raw_state("sod"),
    script:
        "../scripts/read_deposits.py"


rule read_house_prices:
    """The FHFA's index by three-digit ZIP code."""
    input:
        raw_files("hpi_zip3"),
    output:
        f"{DERIVED}/house_prices.parquet",
    params:
        files=raw_state("hpi_zip3"),
    script:
        "../scripts/read_house_prices.py"


rule read_national_house_prices:
    """The FHFA's national index."""
    input:
        raw_files("hpi_national"),
    output:
        f"{DERIVED}/national_house_prices.parquet",
    params:
        files=raw_state("hpi_national"),
    script:
        "../scripts/read_national_house_prices.py"


rule read_crosswalk:
    """The weight of each three-digit ZIP code in each county."""
    input:
        raw_files("crosswalk"),
    output:
        f"{DERIVED}/crosswalk.parquet",
    params:
        files=raw_state("crosswalk"),
    script:
        "../scripts/read_crosswalk.py"


rule read_unemployment:
    """The unemployment rates of counties and states."""
    input:
        raw_files("unemployment"),
    output:
        f"{DERIVED}/unemployment.parquet",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        files=raw_state("unemployment"),
    script:
        "../scripts/read_unemployment.py"


rule read_national_unemployment:
    """The national unemployment rate."""
    input:
        raw_files("unemployment_national"),
    output:
        f"{DERIVED}/national_unemployment.parquet",
    params:
        files=raw_state("unemployment_national"),
    script:
        "../scripts/read_national_unemployment.py"
