"""Odd but legal calls that version 0.1.0 took."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import tailbinary as tb
from tailbinary import plots
from tailbinary.cli import tailbinary


def test_a_cluster_may_be_a_tuple_or_be_repeated(panel):
    plain = tb.tail_logit(panel, "y", "x", cluster="id").cov.to_numpy()
    nested = pd.concat({"a": panel}, axis=1)
    assert_allclose(tb.tail_logit(nested, ("a", "y"), ("a", "x"), cluster=("a", "id")).cov, plain)
    assert_allclose(tb.tail_logit(panel, "y", "x", cluster=["id", "id"]).cov, plain)


def test_an_infinite_bandwidth_weighs_all_pairs_alike(panel):
    wide, flat = (
        tb.tail_kernel(panel, "y", "x", unit="id", time="t", covariates="w", bandwidth=bandwidth)
        for bandwidth in (1e9, np.inf)
    )
    assert_allclose(flat.params, wide.params)


def test_a_covariate_may_be_set_by_a_scalar_array(panel):
    fit = tb.tail_logit(panel, "y", "x", covariates="z")
    at_one = fit.extreme_elasticity({"z": np.array(1.0)}).params.item()
    assert at_one == pytest.approx(-fit.params.iloc[:2].sum())


def test_the_cutoff_path_takes_a_generator_and_no_cutoff(panel):
    options = {"quantiles": iter([0.8, 0.9]), "cutoff": None, "ax": Figure().subplots()}
    ax = plots.cutoff_path(tb.tail_logit, panel, "y", "x", **options)
    assert ax.lines[0].get_ydata()[1] == tb.tail_logit(panel, "y", "x").params.iloc[0]


@pytest.mark.parametrize(
    "options", [{}, {"unit": "id", "bogus": 1}, {"unit": "id", "bandwidth": 1}]
)
def test_a_call_that_does_not_fit_is_a_type_error_too(panel, options):
    with pytest.raises(TypeError) as caught:
        tb.tail_panel(panel, "y", "x", **options)
    assert isinstance(caught.value, tb.errors.ArgumentError)


@pytest.mark.parametrize("options", ["--time t", "--model logit --unit id"])
def test_an_option_that_the_model_cannot_use_is_a_usage_error(panel, tmp_path, options):
    panel.to_csv(path := tmp_path / "panel.csv")
    words = ["fit", str(path), *f"--outcome y --extreme x {options}".split()]
    result = CliRunner().invoke(tailbinary, words)
    assert result.exit_code == 2 and "or set --model" in result.output
