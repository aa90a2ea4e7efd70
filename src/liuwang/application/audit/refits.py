"""Every check that refits the baseline window, for each loan type and level of c."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from liuwang.application.audit import findings, placebo
from liuwang.application.audit.one_origin import OneOrigin
from liuwang.application.audit.specifications import Specifications
from liuwang.application.fits import Method, Tables
from liuwang.panel.sample import Z_AVERAGES, Panel, Window


def run(
    panel: Panel,
    method: Method,
    baseline: Window,
    level_c: float,
    *,
    loans: Sequence[str],
    levels: Sequence[float],
    quantiles: Sequence[float],
    seed: int,
    placebo_draws: int,
    centring_shifts: Sequence[float],
    size_repetitions: int,
) -> Tables:
    levels = sorted({level_c, *levels})
    tables, draws, warned = [], [], []
    drawn = {z: replace(method, z_average=z).sample(panel, baseline) for z in Z_AVERAGES}
    for window in (replace(baseline, loan=loan) for loan in loans):
        by_z = {z: sample.of_loan(window.loan) for z, sample in drawn.items()}
        sample = by_z[method.z_average]
        draws.append(placebo.draw(sample, method, levels, placebo_draws, seed))
        for level in levels:
            fits = Specifications(sample, method, level)
            found = [
                *fits.of_the_paper(),
                *fits.of_pyfixest(),
                *fits.of_inference(),
                *placebo.summarise(draws[-1][draws[-1].level_c == level]),
                *fits.of_dispersion(),
                *fits.of_z(by_z),
                *fits.of_cutoffs(quantiles),
                *fits.of_centring(centring_shifts),
                *OneOrigin(sample, method, level).findings(size_repetitions, seed),
            ]
            is_baseline = window == baseline and level == level_c
            table = findings.table(found, window.loan, level)
            tables.append(table.assign(**vars(window), is_baseline=is_baseline))
            warned += [(window.loan, float(level), text) for text in fits.warnings]
    return {
        "findings": pd.concat(tables),
        "placebo": pd.concat(draws),
        "warnings": pd.DataFrame(warned, columns=["loan", "level_c", "warning"]),
    }
