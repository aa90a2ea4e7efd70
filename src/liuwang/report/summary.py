"""The few sentences with which the page and the PDF open. Every finding is read off the results."""

import numpy as np
import pandas as pd

from liuwang.montecarlo.plan import AS_BIFE
from liuwang.report import grades
from liuwang.report.bank_results import Banks
from liuwang.report.claims import above_zero, figure, span, tally
from liuwang.report.effect_claims import WITHIN_QUARTER, WITHIN_STATE
from liuwang.report.simulation_claims import Simulations
from liuwang.report.wording import LOANS, counted

_QUESTION = (
    "How likely is a yes/no outcome when something that drives it is extreme? Liu and Wang show "
    "that the right model is then a Logit on the logarithm of that covariate, fitted to its "
    "largest values. They report that it forecasts better than ordinary Logits, and that small US "
    "banks turn risky when local house prices fall. We repeat their simulations and their study "
    "of banks."
)


def summarise(simulations: Simulations, banks: Banks, verdicts: pd.DataFrame) -> pd.DataFrame:
    paragraphs = {
        "The question": _QUESTION,
        "In simulations": _simulated(simulations),
        "The data on banks": _data(banks),
        "What we find for banks": _effect(banks),
        "How sure this is": _sureness(banks, verdicts),
    }
    rows = pd.DataFrame({"heading": list(paragraphs), "text": paragraphs.values()})
    is_real = (rows.heading != "In simulations") & banks.can_test
    return rows.assign(data=is_real.map({True: "real", False: "synthetic"}))


def _simulated(found: Simulations) -> str:
    if not found.can_test:
        return "This run has too few repetitions to say how the paper's estimator behaves."
    graded = found.replication[found.replication.grade != grades.UNGRADED]
    means = graded[(graded.estimator == "tail") & graded.moment.isin(["bias", "value"])]
    tail, every = found.against("logit_tail"), found.against("logit_all")
    published = -graded.published[(graded.table == "3") & (graded.estimator == "logit_tail")]
    stopped = found.matched_leads(AS_BIFE.values())
    agreeing = tally(means.grade == grades.AGREES)
    return (
        f"The estimator's own average results agree with the published ones in {agreeing} cases. "
        * (not means.empty)
        + "It forecasts better than an ordinary Logit on all rows in "
        f"{tally(above_zero(-every.value, every.value_se))} designs. Over an ordinary Logit on the "
        f"same extreme rows, it gains at most {figure(-tail.value.min(), '.1f')} points of log "
        "score, a measure of forecast accuracy."
        + f" The paper reports {span(published, '.0f')}." * (not published.empty)
        + (
            " When we stop both ordinary Logits before they converge, we match "
            f"{tally(stopped)} published gains."
        )
        * (not stopped.empty)
    )


def _data(found: Banks) -> str:
    loan, quarter, n_quarters, level_c = found.baseline
    sample = found.baseline_sample
    losses = f"more than {level_c:g}% a year of" if level_c else "any of"
    kind = "its loans, net of recoveries" if loan == "ALL" else f"its {LOANS[loan]}"
    return (
        f"We follow {sample.n_banks:,} {'small US' if found.can_test else 'made-up'} banks over "
        f"the {n_quarters} quarters before {quarter}, and {sample.n_estimation:,} of them enter "
        f"the fit. A bank is risky in a quarter if it writes off {losses} {kind}, which happens "
        f"{sample.percent_y1:.0f}% of the time."
    ) + (
        " That is a stand-in for the paper's outcome, losses on property loans, which these data "
        "lack."
    ) * (loan == "ALL")


def _effect(found: Banks) -> str:
    if not found.can_test:
        return (
            "These banks were generated from the paper's model, so they say nothing about real "
            "ones. The figure only shows the method at work."
        )
    fits = [found.at_baseline(found.audited(s)) for s in ("paper", WITHIN_QUARTER, WITHIN_STATE)]
    rows = pd.DataFrame(fits)
    seen = above_zero(rows.value, rows.std_error).eq(1).to_numpy()
    paper, quarter, state = (
        f"{figure(value)}, which is {'' if is_seen else 'not '}significantly above zero"
        if pd.notna(value)
        else "unknown, as the fit failed"
        for value, is_seen in zip(rows.value, seen, strict=True)
    )
    if seen.all():
        reading = "So banks grew riskier where their own county's prices fell."
    elif seen[:2].all():
        reading = (
            "So banks grew riskier where prices fell, but we cannot say that their own county's "
            "prices were the cause. The effect may be statewide, or county prices too noisy."
        )
    else:
        reading = "So these data do not show a local effect, nor that there is none."
    return (
        f"In the paper's model, the coefficient on the log of the fall in prices is {paper}. "
        f"Comparing banks within the same quarter, it is {quarter}. Within the same state and "
        f"quarter, it is {state}. {reading} {_forecasts(found)}"
    )


def _forecasts(found: Banks) -> str:
    rivals = (found.against("4", name).set_index("loan") for name in ("logit_tail", "logit_all"))
    tail, every = (
        {-1: "scores above", 0: "ties with", 1: "scores below"}.get(sign, "cannot be compared with")
        for sign in np.sign([rows.value[found.baseline.loan] for rows in rivals])
    )
    return (
        f"In forecasting {found.baseline.forecast_quarter}, the paper's estimator {tail} an "
        f"ordinary Logit on the extreme rows, and {every} one on all rows. One quarter cannot "
        "settle which is better."
    )


def _sureness(found: Banks, verdicts: pd.DataFrame) -> str:
    return (
        f"Of the paper's {len(verdicts)} claims, {counted(list(verdicts.verdict))}. We give a "
        "verdict only where our rule tells a true claim from a false one on simulated data, so an "
        "untested claim may well be true."
    ) + " No verdict on banks is on the paper's own sample." * bool(found.basis)
