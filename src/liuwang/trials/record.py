"""Our own run of the trials, which decides the rules that may give a verdict in a default run.

`python -m liuwang.trials.record results/*/trials.csv` renews it, and prints the manual's tables.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from liuwang.report import passes
from liuwang.report.verdicts import CLAIMS
from liuwang.workflow.jobs import load_results, save

RECORD = Path(__file__).with_name("record.csv")


def joined(paths: Iterable[str | Path]) -> pd.DataFrame:
    """Every study has the same rows for the simulations."""
    return pd.concat(map(load_results, paths)).drop_duplicates(ignore_index=True)


def tables() -> Iterator[str]:
    """The rules with their pass rates, and the worlds, in Markdown."""
    rows = load_results(RECORD)
    periods = {q: passes.by_claim(rows, q) for q in rows.forecast_quarter.dropna().unique()}
    yield _markdown(
        ["`id`", "The paper's claim", "Our rule", *(f"Passes, {q[:4]}" for q in periods)],
        (
            [f"`{id}`", claim.text, claim.rule, *(_rates(own.get(id)) for own in periods.values())]
            for id, claim in CLAIMS.items()
        ),
    )
    rows = rows.drop_duplicates(["id", "world"]).assign(id="`" + rows.id + "`")
    yield _markdown(
        ["World", "What holds in it", "True there", "False there"],
        (
            [f"`{name}`", text, ", ".join(own.id[own.is_true]), ", ".join(own.id[~own.is_true])]
            for (name, text), own in rows.groupby(["world", "description"], sort=False)
        ),
    )


def _rates(own: passes.Passes | None) -> str:
    if own is None:
        return "Does not apply"
    return f"{own.if_true:.0%}; {own.if_false:.0%}" + ". **No verdict**" * (not own.can_judge)


def _markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


if __name__ == "__main__":
    save(joined(sys.argv[1:]), RECORD)
    print(*tables(), sep="\n")
