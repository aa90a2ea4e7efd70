# Results to tables and figures. liuwang/exhibits/catalog.py lists each with its inputs.

from liuwang.exhibits import catalog, markup

EXHIBITS = catalog.of_study(config)
EXHIBIT = lambda wildcards: EXHIBITS[wildcards.exhibit]
SHOWN = {
    "caption": "../report/exhibit.rst",
    "category": lambda wildcards: EXHIBIT(wildcards).target,
    "labels": lambda wildcards: {"exhibit": EXHIBIT(wildcards).number},
}


wildcard_constraints:
    exhibit="|".join(EXHIBITS),


rule write_table:
    """One table, as LaTeX and as a web page."""
    input:
        unpack(lambda wildcards: EXHIBIT(wildcards).sources(STUDY)),
    output:
        tex="tables/{exhibit}.tex",
        html=report("tables/{exhibit}.html", **SHOWN),
    log:
        "logs/write_table/{exhibit}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=2,
    params:
        arguments=lambda wildcards: catalog.arguments(config, EXHIBIT(wildcards)),
        number=lambda wildcards: EXHIBIT(wildcards).number,
        caption=lambda wildcards: markup.to_plain(
            f"{EXHIBIT(wildcards).caption}. {EXHIBIT(wildcards).note}"
        ),
        code=fingerprint("liuwang.exhibits", "tailbinary.results.latex", "tailbinary.plots"),
    script:
        "../scripts/write_table.py"


rule draw_figure:
    """One figure, as PDF and PNG."""
    input:
        unpack(lambda wildcards: EXHIBIT(wildcards).sources(STUDY)),
    output:
        pdf="figures/{exhibit}.pdf",
        png=report("figures/{exhibit}.png", **SHOWN),
    log:
        "logs/draw_figure/{exhibit}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        number=lambda wildcards: EXHIBIT(wildcards).number,
        caption=lambda wildcards: markup.to_plain(
            f"{EXHIBIT(wildcards).caption}. {EXHIBIT(wildcards).note}"
        ),
        code=fingerprint("liuwang.exhibits", "tailbinary.results.latex", "tailbinary.plots"),
    script:
        "../scripts/draw_figure.py"


rule build_shapes:
    """The county and state outlines of the maps."""
    output:
        "data/derived/county_shapes.parquet",
    log:
        "logs/build_shapes.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        code=fingerprint("liuwang.exhibits.shapes", "liuwang.panel.counties"),
    script:
        "../scripts/build_shapes.py"
