# Our numbers beside the paper's, and everything in one PDF.

from liuwang.exhibits.document import has_latex

DOCUMENT = f"{RESULTS}/exhibits.pdf"


rule grade_simulations:
    """Grade each published number of the simulations."""
    input:
        first="results/experiment1.csv",
        second="results/experiment2.csv",
    output:
        grades="results/replication.csv",
    params:
        settings={name: plan.settings(config, name) for name in ("experiment1", "experiment2")},
    script:
        "../scripts/grade_simulations.py"


rule grade_application:
    """Set the application's numbers beside the paper's, and grade those of the `paper` study."""
    input:
        application=f"{RESULTS}/application.csv",
        samples=f"{RESULTS}/samples.csv",
        heterogeneity=f"{RESULTS}/heterogeneity.csv",
        manifest=f"{RESULTS}/manifest.json",
    output:
        grades=f"{RESULTS}/replication.csv",
    script:
        "../scripts/grade_application.py"


rule compile_document:
    """Every exhibit and the replication report, in the paper's order and numbering."""
    input:
        catalog.files(config),
    output:
        DOCUMENT,
    params:
        numbers=[exhibit.number for exhibit in EXHIBITS.values()],
        study=STUDY,
        synthetic=SYNTHETIC,
    script:
        "../scripts/compile_document.py"
