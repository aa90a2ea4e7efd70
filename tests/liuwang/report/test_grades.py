import pandas as pd

from liuwang.report import grades, simulations
from liuwang.workflow import config


def grade_simulations(shift, settings=None, second=None, moment="bias"):
    """The paper's own numbers, with standard errors of 0.01, moved by `shift`."""
    errors = dict.fromkeys(["bias_se", "sd_se", "rmse_se", "value_se"], 0.01) | {
        "n_repetitions": 1000
    }
    first = grades.published("experiment1").assign(**errors, n_undefined=0, truth=-1)
    second = grades.published("experiment2") if second is None else second
    second = second.assign(**errors, n_failed=0)
    graded = simulations.compare(
        first.assign(bias=first.bias + shift), second, settings or config.load()
    )
    return graded[graded.moment == moment]


def test_the_tolerance_is_three_and_a_half_standard_errors_of_the_difference_plus_rounding():
    assert (grade_simulations(0.049).grade == grades.AGREES).sum() == 432
    assert (
        grade_simulations(0.052).grade == grades.AGREES
    ).sum() == 400  # Table A.1 has three digits
    far = grade_simulations(0.056).set_index(["table", "estimator"]).sort_index().grade
    assert set(far["A.3"]) == {grades.UNEXPLAINED}
    assert set(far["A.2", "local_logit"]) == {grades.KNOWN}


def test_a_converged_logit_differs_for_a_known_reason_only_where_bife_s_agrees():
    logits = grades.published("experiment2").query("estimator != 'tail'")
    as_bife = logits.assign(
        estimator=logits.estimator + "_bife", value=logits.value + 5 * (logits.alpha_x == 2)
    )
    second = pd.concat([logits.assign(value=0), as_bife])
    graded = grade_simulations(0, second=second, moment="value")
    found = graded.groupby([graded.estimator.str.endswith("bife"), graded.alpha_x == 2]).grade
    assert len(graded) == 36
    assert found.agg(set).to_dict() == {
        (False, False): {grades.KNOWN},
        (False, True): {grades.UNEXPLAINED},
        (True, False): {grades.AGREES},
        (True, True): {grades.UNEXPLAINED},
    }


def test_the_tail_logit_differs_for_a_known_reason_only_where_glm_s_agrees():
    errors = dict.fromkeys(["bias_se", "sd_se", "rmse_se", "value_se"], 0.01)
    counts = {"n_repetitions": 1000, "n_undefined": 0, "n_failed": 0, "truth": -1}
    first, second = (grades.published(f"experiment{n}").assign(**errors, **counts) for n in (1, 2))
    tail = first.query("estimator == 'logit_tail'")
    as_glm = tail.assign(estimator="logit_tail_glm", bias=tail.bias + (tail.alpha_x == 2))
    first = pd.concat([tail.assign(bias=tail.bias + 1), as_glm])
    graded = simulations.compare(first, second, config.load()).query("moment == 'bias'")
    assert len(graded) == len(tail)
    assert list(graded.reason.str.contains("glm")) == list(graded.alpha_x != 2)
    assert list(graded.grade == grades.UNEXPLAINED) == list(graded.alpha_x == 2)


def test_another_design_is_not_graded():
    settings = config.load()
    settings["experiment1"]["n_units"] = 500
    assert set(grade_simulations(0, settings).grade) == {grades.UNGRADED}


def test_the_published_numbers_are_unchanged(shared):
    for original in (shared / "paper/published").glob("*.csv"):
        assert grades.published(original.stem).equals(grades.load_results(original))
