"""What Table 3's Logit rows would be under plausible faults, beside the published ones.

Each figure is a mean sum of log scores less the tail estimator's, on Experiment 2's panels.
"""

from collections.abc import Iterator

import click
import numpy as np
import pandas as pd
from scipy.special import expit

from liuwang import config
from liuwang.montecarlo import experiment2, plan
from liuwang.report.grades import published
from tailbinary.core import fixed_effects, pareto
from tailbinary.core.arrays import Floats
from tailbinary.core.grouped import Grouped

LIMIT = 36.0  # of the log-odds, as in programs that keep probabilities off 0 and 1
STALLED_AFTER = 5


def plain_newton(
    rows: Grouped, slope: float, steps: int, *, move_slope: bool
) -> tuple[float, Floats, float]:
    """Undamped steps from zero effects: the slope, the effects, and the analytical correction."""
    x, effects = rows.x[0], np.zeros(rows.lengths.size)
    for _ in range(steps):
        p = expit(np.clip(slope * x + rows.spread(effects), -LIMIT, LIMIT))
        w = p * (1 - p)
        totals = rows.sum(w)
        means = rows.sum(w * x) / totals
        centred = x - rows.spread(means)
        change = move_slope * ((rows.y - p) @ centred) / (w @ centred**2)
        slope, effects = slope + change, effects + rows.sum(rows.y - p) / totals - means * change
    correction = (rows.sum(w * (1 - 2 * p) * centred) / totals).sum() / 2 / (w @ centred**2)
    return slope, effects, correction


def variants(rows: Grouped) -> Iterator[tuple[str, float, Floats]]:
    fit = fixed_effects.fit(rows, ["x"], "analytical")
    corrected = fit.point.params[0]
    yield "converged", corrected, fit.point.effects
    yield "not corrected", fit.mle.params[0], fit.mle.effects
    yield "effects not solved again", corrected, fit.mle.effects
    yield (
        "effects by undamped Newton",
        corrected,
        plain_newton(rows, corrected, 10, move_slope=False)[1],
    )
    slope, effects, correction = plain_newton(rows, 0.0, STALLED_AFTER, move_slope=True)
    yield "stalled", slope, effects
    yield (
        "stalled, then corrected",
        *plain_newton(rows, slope + correction, 10, move_slope=False)[:2],
    )


def repetition(settings: config.Config, design: tuple[float, float], number: int) -> pd.Series:
    panel = experiment2.draw(settings, *design, number)
    tail = experiment2.tail_of(panel, settings["cutoff_quantile"])
    n, periods = panel.x.shape
    whole = Grouped(panel.y.ravel(), panel.x.reshape(1, -1), periods * np.arange(n + 1))
    scored = tail.units[tail.scored]

    def score(units: np.ndarray, slope: float, effects: Floats) -> float:
        """A unit without an effect gets a coin."""
        index = pd.Series(effects, units).reindex(scored) + slope * panel.next_x[scored]
        return experiment2.log_scores(panel, tail, index.fillna(0).clip(-LIMIT, LIMIT)).sum()

    samples = {
        "logit_tail": (tail.rows, tail.units),
        "logit_all": (whole.switchers(), np.flatnonzero(whole.switches)),
    }
    scores = {
        (estimator, name): score(units, slope, effects)
        for estimator, (rows, units) in samples.items()
        for name, slope, effects in variants(rows)
    }
    cutoffs = [
        pareto.quantile(whole.x[0, whole.y == y], settings["cutoff_quantile"]) for y in (0, 1)
    ]
    beyond = whole.x[0] >= np.where(whole.y == 1, cutoffs[1], cutoffs[0])
    rows = whole.rows(beyond)
    units = np.flatnonzero(beyond.reshape(n, periods).any(axis=1))[rows.switches]
    point = fixed_effects.fit(rows.switchers(), ["x"], "analytical").point
    scores["logit_tail", "a cutoff for each outcome"] = score(units, point.params[0], point.effects)
    scores["coin", ""] = -np.log(2) * scored.size
    own = experiment2.log_scores(panel, tail, experiment2.forecast("tail", panel, tail)[1]).sum()
    return pd.Series(scores) - own


@click.command(help=__doc__)
@click.option("--repetitions", default=20, show_default=True)
def main(repetitions: int) -> None:
    settings = plan.settings(config.load(), "experiment2")
    numbers = range(1, repetitions + 1)
    table = pd.DataFrame(
        {
            design: sum(repetition(settings, design, n) for n in numbers) / repetitions
            for design in experiment2.designs(settings)
        }
    )
    paper = published("experiment2").query("estimator != 'tail'")
    for estimator, rows in paper.groupby("estimator"):
        table.loc[(estimator, "PUBLISHED"), :] = rows.set_index(["alpha_x", "alpha_eps"]).value
    click.echo(
        table.rename_axis(columns=["alpha_x", "alpha_eps"]).sort_index().round(0).to_string()
    )


if __name__ == "__main__":
    main()
