"""The command line against pandas.read_csv and the same fit, as whole processes.

The data is generated. Times are the processor's, user and system, over all threads.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd

PERIODS = 40
COMMAND = "--outcome y --extreme x --unit firm --time quarter --model panel --json"
CONTROLS = ["z0", "z1", "z2", "z3", "z4", "sector"]
PROGRAM = """
import json, sys
import pandas as pd
import tailbinary as tb
data = pd.read_csv(sys.argv[1])
fit = tb.tail_panel(data, "y", "x", unit="firm", time="quarter", controls=sys.argv[2:])
print(json.dumps({"params": fit.params.to_dict()}))
"""


def panel(rows: int) -> pd.DataFrame:
    """Ten columns: a unit, a date, the outcome, X, five more numbers and a word."""
    rng = np.random.default_rng(0)
    firm, period = np.divmod(np.arange(rows), PERIODS)
    x = rng.pareto(1.5, rows) + 1
    columns = {
        "firm": firm,
        "quarter": pd.date_range("2000", periods=PERIODS, freq="QE").astype(str)[period],
        "y": (rng.logistic(size=rows) < np.log(x) - 2).astype(int),
        "x": x,
        **{f"z{j}": rng.normal(size=rows).round(4) for j in range(5)},
        "sector": rng.choice(["farm", "mine", "shop"], rows),
    }
    return pd.DataFrame(columns)


def run(*command: str | Path) -> tuple[float, dict[str, float]]:
    """The seconds that a process takes, and the estimates that it prints."""
    before = os.times()
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, json.loads(output)["params"]


@click.command(help=__doc__)
@click.option("--rows", default=2_000_000, show_default=True)
@click.option("--rounds", default=3, show_default=True)
@click.option("--controls", default=1, show_default=True, help="With 6, every column is used.")
@click.option("--quoted", is_flag=True, help="Put the text in quotation marks, as R does.")
def main(rows: int, rounds: int, controls: int, quoted: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "panel.csv")
        panel(rows).to_csv(
            file, index=False, quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL
        )
        words = ["fit", str(file), *COMMAND.split()]
        words += [f"--control={name}" for name in CONTROLS[:controls]]
        ours, theirs = [], []
        for _ in range(rounds):  # they take turns, so that a busy spell slows them alike
            ours.append(run(Path(sys.executable).with_name("tailbinary"), *words))
            theirs.append(
                run(sys.executable, "-W", "ignore", "-c", PROGRAM, file, *CONTROLS[:controls])
            )
    pd.testing.assert_series_equal(pd.Series(ours[0][1]), pd.Series(theirs[0][1]), rtol=1e-8)
    command, library = (min(seconds for seconds, _ in runs) for runs in (ours, theirs))
    click.echo(f"tailbinary fit: {command:.2f} s; pandas.read_csv and the fit: {library:.2f} s")
    click.echo(f"ratio: {command / library:.2f} (the target is at most 1.5)")


if __name__ == "__main__":
    main()
