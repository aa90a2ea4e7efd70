# Results to tables and figures. liuwang/exhibits/catalog.py lists each with its inputs.

from liuwang.exhibits import catalog

EXHIBITS = catalog.of_study(config)
SOURCES = lambda wildcards: EXHIBITS[wildcards.exhibit].sources(STUDY)
RECIPE = {
    "module": lambda wildcards: EXHIBITS[wildcards.exhibit].module,
    "exhibit": lambda wildcards: EXHIBITS[wildcards.exhibit].recipe(config),
}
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
        unpack(SOURCES),
    output:
        tex="tables/{exhibit}.tex",
        html=report("tables/{exhibit}.html", **SHOWN),
    params:
        **RECIPE,
    script:
        "../scripts/write_table.py"


rule draw_figure:
    """One figure, as PDF and PNG."""
    input:
        unpack(SOURCES),
    output:
        pdf="figures/{exhibit}.pdf",
        png=report("figures/{exhibit}.png", **SHOWN),
    params:
        **RECIPE,
    script:
        "../scripts/draw_figure.py"


rule build_shapes:
    """The county and state outlines of the maps."""
    output:
        "data/derived/county_shapes.parquet",
    script:
        "../scripts/build_shapes.py"
