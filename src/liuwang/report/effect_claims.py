"""What the paper claims of house prices and banks' risk, and what a study finds."""

import pandas as pd

from liuwang.report.bank_results import PAPERS_QUARTERS, Banks
from liuwang.report.claims import (
    Claim,
    Finding,
    about,
    above_zero,
    cases,
    figure,
    span,
    tally,
    with_error,
)
from liuwang.report.wording import LOANS, listed

# As Section 6.2 gives them.
COEFFICIENTS = {"RRE": (0.95, 1.15), "CRE": (1.2, 1.4)}
PARTIAL_EFFECTS = {"RRE": 0.15, "CRE": 0.13}
WITHIN_QUARTER, WITHIN_STATE = "quarter_effects_cluster_state", "state_quarter_effects"
_OTHER_PERIOD = Finding("The claim is about 2009, and these samples are of another period.")


def local_effect(found: Banks) -> Finding:
    fits = found.audited(WITHIN_QUARTER), found.audited(WITHIN_STATE)
    checks = tuple(map(_positive, fits))
    quarter, state = (with_error(found.at_baseline(rows)) for rows in fits)
    return Finding(
        f"Comparing banks within a quarter, the coefficient on log X is {quarter}, and it is "
        f"significant in {tally(checks[0])} fits. Within a state and quarter it is {state}, and "
        f"significant in {tally(checks[1])}.",
        checks,
    )


def heavy_tail(found: Banks) -> Finding:
    rows, tests = found.samples, found.audited(WITHIN_QUARTER, "specification_test")
    heavy = cases((rows.skew_x > 0) & (rows.kurt_x > 3), rows.skew_x, rows.kurt_x)
    fits = cases(tests.p_value >= 0.01, tests.p_value)
    index = found.at_baseline(found.audited("paper", "extreme_value_index")).value
    return Finding(
        f"X has a skewness of {span(rows.skew_x)} and a kurtosis of {span(rows.kurt_x, '.1f')}, "
        f"above the normal distribution's in {tally(heavy)} samples. Its extreme value index, "
        f"which is well above zero in a tail like the model's, is {figure(index)}. Within a "
        f"quarter, a test rejects a straight line in log X in {tally(1 - fits)} fits, and the main "
        f"fit's p-value is {figure(found.at_baseline(tests).p_value, '.3f')}.",
        (heavy, fits),
    )


def significance(found: Banks) -> Finding:
    rows = found.estimates("A.6", "theta_log_x")
    clustered = found.audited("cluster_state_quarter")
    checks = _positive(rows), _positive(clustered.xs(found.baseline.level_c, level="level_c"))
    plain, wide = (found.at_baseline(one).std_error for one in (found.audited("paper"), clustered))
    return Finding(
        f"It is significant in {tally(checks[0])} samples. Clustering by state and quarter takes "
        f"its standard error from {figure(plain)} to {figure(wide)}, and it is then significant in "
        f"{tally(checks[1])} fits.",
        checks,
    )


def size(found: Banks) -> Finding:
    rows = found.estimates("A.6", "theta_log_x")
    if (rows := rows[rows.forecast_quarter.isin(PAPERS_QUARTERS)]).empty:
        return _OTHER_PERIOD
    ranges = [f"{span(own.value)} for {LOANS[loan]}" for loan, own in rows.groupby("loan")]
    low, high = (rows.loan.map({k: ends[i] for k, ends in COEFFICIENTS.items()}) for i in (0, 1))
    close = about(rows.value, rows.value.clip(low, high), rows.std_error)
    return _of_the_papers_loans(f"It is {listed(ranges)}.", close.set_axis(rows.loan))


def local_share(found: Banks) -> Finding:
    paper, local = found.audited("paper"), found.audited(WITHIN_QUARTER)
    kept = about(local.value, paper.value, local.std_error)[_positive(paper) != 0]
    before, after = (figure(found.at_baseline(rows).value) for rows in (paper, local))
    return Finding(
        f"Giving each quarter its own effect takes the coefficient from {before} to {after}. It "
        f"stays about the same in {tally(kept)} fits where it was significant.",
        (kept,),
    )


def unemployment(found: Banks) -> Finding:
    rows = found.estimates("A.6", "theta_z_log_x").set_index("loan")
    readings = [found.audited(name, "theta_z_log_x") for name in ("z_window", "z_own_quarters")]
    both = pd.concat(readings).xs(found.baseline.level_c, level="level_c")
    window, own = (with_error(found.at_baseline(reading)) for reading in readings)
    return _of_the_papers_loans(
        f"The coefficient on Z log X is {window} with Z averaged over all quarters, and {own} with "
        "Z averaged over a bank's own quarters.",
        *((_positive(table) - (table.index == "CRE")).abs() for table in (rows, both)),
    )


def partial_effect(found: Banks) -> Finding:
    if found.baseline.forecast_quarter not in PAPERS_QUARTERS:
        return _OTHER_PERIOD
    as_bife, per_sd = (
        found.on_baseline_window(rows).set_index("loan")[["value", "std_error"]]
        for rows in (found.estimates("A.6", name) for name in ("ape_bife", "ape"))
    )
    added = per_sd / found.log_fall.coef[1]
    return _of_the_papers_loans(
        f"A further fall of 1% adds {span(added.value)}. The effect of one unit of log X, which "
        f"R's package bife reports, is {span(as_bife.value)}.",
        about(added.value, added.index.to_series().map(PARTIAL_EFFECTS), added.std_error),
    )


def cutoff(found: Banks) -> Finding:
    paper, within = found.through_cutoffs(""), found.through_cutoffs("quarter_effects_")
    others = within[within.index != found.manifest["config"]["application"]["cutoff_quantile"]]
    close = about(
        others.value, found.at_baseline(found.audited(WITHIN_QUARTER)).value, others.std_error
    )
    return Finding(
        f"As the tail's start moves over percentiles {span(100 * paper.index, 'g')}, the "
        f"coefficient on log X runs from {span(paper.value)} in the paper's model, and from "
        f"{span(within.value)} within a quarter.",
        (close,),
    )


def market(found: Banks) -> Finding:
    rows = found.robustness_market.set_index("statistic").loc[["theta_log_x", "theta_z_log_x"]]
    largest, weighted = (rows[rows.rule == r] for r in ("largest_deposits", "deposit_weighted"))
    moves = (map(figure, pair) for pair in zip(largest.value, weighted.value, strict=True))
    return Finding(
        "The coefficient on log X goes from {}, and that on Z log X from {}.".format(
            *map(" to ".join, moves)
        ),
        (about(weighted.value, largest.value, weighted.std_error),),
    )


def _positive(rows: pd.DataFrame) -> pd.Series:
    return above_zero(rows.value, rows.std_error)


def _of_the_papers_loans(evidence: str, *checks: pd.Series) -> Finding:
    """The checks are by loan. A stand-in cannot test a claim about particular kinds of loan."""
    own = tuple(check[check.index.isin(COEFFICIENTS)] for check in checks)
    if all(check.empty for check in own):
        evidence += " The claim is about property loans, which this study lacks."
    return Finding(evidence, own)


CLAIMS = (
    Claim(
        "6",
        "Small banks become riskier when local house prices fall sharply.",
        "For each kind of loan and level of c in the audit, the coefficient on log X is positive "
        "and significant, clustered by state. One check has quarter effects, and the other has "
        "state-by-quarter effects.",
        "Table E.9",
        local_effect,
    ),
    Claim(
        "6.1",
        "The fall in house prices has a heavy tail that suits the model.",
        "In each sample, X has a skewness above 0 and a kurtosis above 3. And for each kind of "
        "loan and level of c in the audit, the square of log X is not significant at 1%, with "
        "quarter effects and clustered by state.",
        "Table A.5",
        heavy_tail,
    ),
    Claim(
        "6.2",
        "The coefficient on log X is always significant.",
        "In each sample, it is positive and significant with the paper's standard errors. And for "
        "each kind of loan in the main sample, it still is when clustered by state and quarter.",
        "Table A.6",
        significance,
        always=True,
    ),
    Claim(
        "6.2",
        "That coefficient is 0.95 to 1.15 for residential loans, and 1.2 to 1.4 for commercial.",
        "In each sample of those loans that forecasts 2009Q3 or 2009Q4, it is about the nearest "
        "point of that range.",
        "Table A.6",
        size,
        quotes_the_paper=True,
    ),
    Claim(
        "6.2",
        "The whole coefficient measures the response to local prices.",
        "For each kind of loan and level of c in the audit at which it is positive and "
        "significant, it is about the same with quarter effects, clustered by state.",
        "Figure E.6",
        local_share,
    ),
    Claim(
        "6.2",
        "Rising unemployment amplifies the effect for residential loans, but not commercial ones.",
        "In each sample, the coefficient on Z log X is positive and significant for residential "
        "loans, and is not for commercial ones. And that is so in the main sample for both ways "
        "of averaging Z.",
        "Table A.6",
        unemployment,
    ),
    Claim(
        "6.2",
        "A 1% fall adds 0.15 to the probability for residential loans, and 0.13 for commercial.",
        "For each of those loans, in a main sample that forecasts 2009Q3 or 2009Q4, the average "
        "partial effect of a further fall of 1% is about that.",
        "Table A.6",
        partial_effect,
        quotes_the_paper=True,
    ),
    Claim(
        "5.3",
        "The estimates are robust to where the tail starts.",
        "At each other cutoff, the coefficient on log X is about that at the main one. Both have "
        "quarter effects and are clustered by state, since national shocks move the paper's own "
        "coefficient even where the claim is true. The paper argues this from its simulations.",
        "Figure E.9",
        cutoff,
    ),
    Claim(
        "6.1",
        "Weighting a bank's counties by its deposits gives very similar results.",
        "Each of the two coefficients is about the same as with the bank's main county alone.",
        "Table E.6",
        market,
    ),
)
