from liuwang import config
from liuwang.report import grades, simulations


def grade_simulations(shift, settings=None):
    """The paper's own numbers, with standard errors of 0.01, moved by `shift`."""
    errors = dict.fromkeys(["bias_se", "sd_se", "rmse_se", "value_se"], 0.01) | {
        "n_repetitions": 1000
    }
    first = grades.published("experiment1").assign(**errors, n_undefined=0, truth=-1)
    second = grades.published("experiment2").assign(**errors, n_failed=0)
    graded = simulations.compare(
        first.assign(bias=first.bias + shift), second, settings or config.load()
    )
    return graded[graded.moment == "bias"]


def test_the_tolerance_is_three_and_a_half_standard_errors_of_the_difference_plus_rounding():
    assert (grade_simulations(0.049).grade == grades.AGREES).sum() == 432
    assert (
        grade_simulations(0.052).grade == grades.AGREES
    ).sum() == 400  # Table A.1 has three digits
    far = grade_simulations(0.056).set_index(["table", "estimator"]).sort_index().grade
    assert set(far["A.3"]) == {grades.UNEXPLAINED}
    assert set(far["A.2", "local_logit"]) == {grades.KNOWN}


def test_another_design_is_not_graded():
    settings = config.load()
    settings["experiment1"]["n_units"] = 500
    assert set(grade_simulations(0, settings).grade) == {grades.UNGRADED}


def test_the_published_numbers_are_unchanged(shared):
    for original in (shared / "paper/published").glob("*.csv"):
        assert grades.published(original.stem).equals(grades.load_results(original))
