from pathlib import Path

from liuwang.workflow.jobs import logged, save_text

# The parts have the same columns. As text, they are joined in less time than pandas takes to load.
with logged(snakemake.log[0]):
    parts = [Path(path).read_text(encoding="utf-8").partition("\n") for path in snakemake.input]
    save_text("".join([parts[0][0], "\n", *(rows for *_, rows in parts)]), snakemake.output[0])
