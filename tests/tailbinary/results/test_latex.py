"""No estimate prints as zero, whatever the units of the data."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailbinary as tb
from tailbinary.results import latex


@pytest.mark.parametrize(
    ("value", "digits", "shown"),
    [
        (1.84e-9, 3, r"$1.84\times10^{-9}$"),
        (-0.0004, 3, "$-0.00040$"),
        (0.001, 3, "$0.001$"),
        (0.04, 1, "$0.040$"),
        (149_999, 3, r"$1.50\times10^{5}$"),
        (0, 3, "$0.000$"),
        (np.nan, 3, "--"),
    ],
)
def test_an_estimate_keeps_its_figures(value, digits, shown):
    assert latex.estimate(value, digits) == shown


@pytest.mark.parametrize("unit", [1e-9, 1e7])
def test_an_effect_can_be_read_back_from_its_table_in_any_unit(panel, unit):
    fit = tb.tail_logit(panel.assign(x=panel.x * unit), "y", "x", quantile=0.5)
    effect = fit.average_partial_effect().to_frame().drop(columns="p_value").iloc[0]
    row = next(line for line in fit.to_latex().splitlines() if line.startswith("Average partial"))
    cells = re.findall(r"& \$([-.\d]+)\\times10\^\{(-?\d+)\}", row)
    assert_allclose([float("e".join(cell)) for cell in cells], effect, rtol=5e-3)
