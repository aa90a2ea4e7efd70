import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailbinary as tb
from tailbinary import plots


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_loglog_lines_have_the_hill_slopes(panel, ax):
    fit = tb.tail_cross_section(panel, "y", "x", method="hill")
    lines = [line for line in plots.loglog(fit, ax).lines if "Hill" in line.get_label()]
    slopes = [np.divide(*np.diff(np.log(line.get_xydata()), axis=0)[0, ::-1]) for line in lines]
    assert slopes == pytest.approx(-fit.tail_indices.params.to_numpy())


def test_the_cutoff_path_marks_a_fit_that_fails(panel, ax):
    plots.cutoff_path(tb.tail_logit, panel, "y", "x", quantiles=[0.8, 0.9999], ax=ax)
    estimate, failed = ax.lines
    assert estimate.get_ydata()[0] == tb.tail_logit(panel, "y", "x", quantile=0.8).params.iloc[0]
    assert list(failed.get_xdata()) == [0.9999]


def test_names_that_look_like_markup_are_drawn_as_they_are(panel, ax):
    fit = tb.tail_logit(panel.rename(columns={"x": r"$\bad$", "y": "_y"}), "_y", r"$\bad$")
    for plot in (plots.probability, plots.loglog):
        ax.clear()
        plot(fit, ax=ax).figure.savefig(io.BytesIO())
    assert ax.get_legend().get_texts()[0].get_text() == "_y = 0"
