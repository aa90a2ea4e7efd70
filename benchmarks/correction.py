"""The bias corrections with three sets of fixed effects: python benchmarks/correction.py."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import click
import numpy as np
import pandas as pd

from tailbinary.core import effects
from tailbinary.core.arrays import Integers
from tailbinary.errors import TailBinaryError

Rows = tuple[Integers, tuple[Integers, ...]]  # each row's period, and its code in each set
Design = Callable[[np.random.Generator], Rows]


def products(rng: np.random.Generator) -> Rows:
    unit, t = np.indices((200, 20)).reshape(2, -1)
    return t, (unit, t, rng.integers(0, 50, t.size))


def regions(units: int, periods: int, groups: int, rng: np.random.Generator) -> Rows:
    unit, t = np.indices((units, periods)).reshape(2, -1)
    state, industry = rng.integers(0, groups, (2, units))[:, unit]
    return t, (unit, state * periods + t, industry * periods + t)


def trade(rng: np.random.Generator) -> Rows:
    seller, buyer, t = np.indices((18, 18, 12)).reshape(3, -1)
    return t, (seller * 18 + buyer, seller * 12 + t, buyer * 12 + t)


def managers(rng: np.random.Generator) -> Rows:
    """One unit in twenty takes another's manager halfway."""
    unit, t = np.indices((300, 16)).reshape(2, -1)
    changed = (rng.random(300) < 0.05)[unit] & (t >= 8)
    return t, (unit, t, np.where(changed, rng.integers(0, 300, 300)[unit], unit))


DESIGNS: dict[str, Design] = {
    "unit, period, product": products,
    "unit, state^period, industry^period": partial(regions, 300, 20, 8),
    "pair, seller^period, buyer^period": trade,
    "unit, state^period, industry^period; thin": partial(regions, 400, 10, 50),
    "unit, period, manager": managers,
}


def trials(design: Design, repetitions: int) -> Iterator[dict[str, float]]:
    """The true slope is 1, and the regressor moves with the effects."""
    rng = np.random.default_rng(1)
    for _ in range(repetitions):
        t, sets = design(rng)
        effect = sum(rng.normal(0, 0.4, codes.max() + 1)[codes] for codes in sets)
        x = rng.exponential(size=t.size) + 0.3 * effect
        y = (x - 1 + effect > rng.logistic(size=t.size)) * 1.0
        keep = effects.estimable(y, sets)
        rows, dependence = (
            effects.Problem(y, x[None], sets).rows(keep),
            effects.Dependence(time=t[keep]),
        )
        fit = partial(effects.fit, rows, ["x"], dependence=dependence, set_names="abc")
        plain = fit()
        found = {"rows an effect": plain.n_used / plain.n_effects, "none": plain.params.item()}
        found |= {"analytical": (plain.params + plain.correction()).item(), "refused": 1.0}
        with suppress(TailBinaryError):
            corrected = fit("analytical")
            z = (corrected.params.item() - 1) * corrected.information.item() ** 0.5
            found |= {"refused": 0.0, "coverage": float(abs(z) < 1.96)}
        with suppress(TailBinaryError):
            found["jackknife"] = fit("jackknife").params.item()
        yield found


@click.command(help=__doc__)
@click.option("--repetitions", default=100)
def main(repetitions: int) -> None:
    means = {name: pd.DataFrame(trials(own, repetitions)).mean() for name, own in DESIGNS.items()}
    click.echo(pd.DataFrame(means).T.round(3).to_string())


if __name__ == "__main__":
    main()
