"""The list of exhibits for the manual: python -m liuwang.exhibits.listing > docs/exhibits.md."""

from liuwang.exhibits.catalog import EXHIBITS

_OPENING = """# Exhibits

The rule `write_table` writes `tables/<file>.tex` and `.html`, and `draw_figure` writes
`figures/<file>.pdf` and `.png`. The tables need booktabs and longtable. A is for the paper's
appendix, E for our extensions, and R for the replication report. `snakemake --summary` names the
rule behind each result file.

To add an exhibit, write a function from result tables to a `Grid` or a `Figure` in
`src/liuwang/exhibits/`, and list it in `catalog.py`. This page is printed from that list, by
`python -m liuwang.exhibits.listing`.

| Exhibit | File | Function | Reads, in `results/` |
|---|---|---|---|
"""


def listing() -> str:
    rows = []
    for exhibit in EXHIBITS:
        results = (p for p in exhibit.sources("<study>").values() if p.startswith("results/"))
        reads = ", ".join(f"`{path.removeprefix('results/')}`" for path in results)
        cells = exhibit.number, f"`{exhibit.stem('<study>')}`", f"`{exhibit.function}`"
        rows.append(f"| {' | '.join(cells)} | {reads or 'The config'} |\n")
    return _OPENING + "".join(rows)


if __name__ == "__main__":
    print(listing(), end="")
