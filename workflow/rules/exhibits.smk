# Results to tables and figures. liuwang/exhibits/catalog.py lists each with its inputs.

exhibit_sources = lambda wildcards: EXHIBITS[wildcards.exhibit].sources(STUDY)
exhibit_module = lambda wildcards: EXHIBITS[wildcards.exhibit].module
exhibit_recipe = lambda wildcards: EXHIBITS[wildcards.exhibit].recipe(config)
SHOWN = {
    "caption": "../report/exhibit.rst",
    "category": lambda wildcards: EXHIBITS[wildcards.exhibit].target,
    "labels": lambda wildcards: {"exhibit": EXHIBITS[wildcards.exhibit].number},
}


wildcard_constraints:
    exhibit="|".join(EXHIBITS),


rule write_table:
    """One table, as LaTeX and as a web page."""
    input:
        TRACKED,
        unpack(exhibit_sources),
    output:
        tex="tables/{exhibit}.tex",
        html=report("tables/{exhibit}.html", **SHOWN),
    log:
        "logs/write_table/{exhibit}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module=exhibit_module,
        settings=exhibit_recipe,
        code=checksum("write_table", exhibit_module),
    script:
        "../scripts/write_table.py"


rule draw_figure:
    """One figure, as PDF and PNG."""
    input:
        TRACKED,
        unpack(exhibit_sources),
    output:
        pdf="figures/{exhibit}.pdf",
        png=report("figures/{exhibit}.png", **SHOWN),
    log:
        "logs/draw_figure/{exhibit}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        module=exhibit_module,
        settings=exhibit_recipe,
        code=checksum("draw_figure", exhibit_module),
    script:
        "../scripts/draw_figure.py"


rule build_shapes:
    """The county and state outlines of the maps."""
    input:
        TRACKED,
    output:
        "data/derived/county_shapes.parquet",
    log:
        "logs/build_shapes.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=checksum("build_shapes"),
    script:
        "../scripts/build_shapes.py"
