"""What the paper claims of house prices and banks' risk, and what a study finds."""

import numpy as np
import pandas as pd

from liuwang.report.bank_results import PAPERS_QUARTERS, Banks
from liuwang.report.claims import Claim, Finding, about, above_zero, cases, figure, span, tally

# As Section 6.2 gives them. The stand-in outcome is set beside the baseline's, RRE.
_COEFFICIENTS = {"RRE": (0.95, 1.15), "CRE": (1.2, 1.4), "ALL": (0.95, 1.15)}
_PARTIAL_EFFECTS = {"RRE": 0.15, "CRE": 0.13, "ALL": 0.15}
_OTHER_PERIOD = Finding("The claim is about 2009, and these samples are of another period.")


def heavy_tail(found: Banks) -> Finding:
    rows, p_values = found.samples, found.audited("paper", "specification_test").p_value
    heavy = cases((rows.skew_x > 0) & (rows.kurt_x > 3), rows.skew_x, rows.kurt_x)
    fits = cases(p_values >= 0.05, p_values)
    return Finding(
        f"Skewness is {span(rows.skew_x)} and kurtosis {span(rows.kurt_x, '.1f')}. A test against "
        f"X in levels rejects the model in log X in {tally(1 - fits)} fits.",
        (heavy, fits),
    )


def local_effect(found: Banks) -> Finding:
    own = found.audited("quarter_effects_cluster_state")
    placebo = found.audited("placebo_quarter_effects")
    survives = _positive(own) * (1 - _positive(placebo))
    return Finding(
        f"With quarter effects the coefficient on log X is {_shown(found.at_baseline(own))}, and "
        f"another state's prices get {figure(found.at_baseline(placebo).value)}. An effect "
        f"survives in {tally(survives)} fits.",
        (survives,),
    )


def significance(found: Banks) -> Finding:
    rows = found.estimates("A.6", "theta_log_x")
    clustered = found.audited("cluster_state_quarter")
    checks = _positive(rows), _positive(clustered.xs(found.baseline.level_c, level="level_c"))
    plain, wide = (found.at_baseline(one).std_error for one in (found.audited("paper"), clustered))
    return Finding(
        f"It is in {tally(checks[0])} samples. Clustering by state and quarter takes the error "
        f"from {figure(plain)} to {figure(wide)}, and it stays so in {tally(checks[1])} fits.",
        checks,
    )


def size(found: Banks) -> Finding:
    rows = found.estimates("A.6", "theta_log_x")
    if (rows := rows[rows.forecast_quarter.isin(PAPERS_QUARTERS)]).empty:
        return _OTHER_PERIOD
    low, high = np.array([_COEFFICIENTS[loan] for loan in rows.loan]).T
    close = about(rows.value, rows.value.clip(low, high), rows.std_error)
    ranges = " and ".join(f"{span(own.value)} for {loan}" for loan, own in rows.groupby("loan"))
    return Finding(f"It is {ranges}, which is about that in {tally(close)} samples.", (close,))


def local_share(found: Banks) -> Finding:
    paper, local = found.audited("paper"), found.audited("quarter_effects_cluster_state")
    kept = about(local.value, paper.value, local.std_error)[_positive(paper) != 0]
    before, after, placebo = (
        figure(found.at_baseline(rows).value) for rows in (paper, local, found.audited("placebo"))
    )
    return Finding(
        f"Quarter effects take it from {before} to {after}; it stays about the same in "
        f"{tally(kept)} significant fits. Without them, another state's prices get {placebo}.",
        (kept,),
    )


def unemployment(found: Banks) -> Finding:
    rows = found.estimates("A.6", "theta_z_log_x").set_index("loan")
    readings = [found.audited(name, "theta_z_log_x") for name in ("z_window", "z_own_quarters")]
    both = pd.concat(readings).xs(found.baseline.level_c, level="level_c")
    checks = tuple((_positive(table) - (table.index == "CRE")).abs() for table in (rows, both))
    window, own = (_shown(found.at_baseline(reading)) for reading in readings)
    return Finding(
        f"That is so in {tally(checks[0])} samples. The coefficient on Z log X is {window} with Z "
        f"averaged over the window, and {own} over a bank's own quarters.",
        checks,
    )


def partial_effect(found: Banks) -> Finding:
    if found.baseline.forecast_quarter not in PAPERS_QUARTERS:
        return _OTHER_PERIOD
    as_bife, per_sd = (
        found.on_baseline_window(rows).set_index("loan")[["value", "std_error"]]
        for rows in (found.estimates("A.6", name) for name in ("ape_bife", "ape"))
    )
    per_point = per_sd / found.log_fall.coef[1]
    checks = tuple(
        about(rows.value, rows.index.to_series().map(_PARTIAL_EFFECTS), rows.std_error)
        for rows in (as_bife, per_point)
    )
    return Finding(
        f"Per unit of log X, as R's bife reports it, the effect is {span(as_bife.value)}. A "
        f"further fall of 1% adds {span(per_point.value)}.",
        checks,
    )


def cutoff(found: Banks) -> Finding:
    rows = found.robustness_cutoff[found.robustness_cutoff.statistic == "theta_log_x"]
    used = found.manifest["config"]["application"]["cutoff_quantile"]
    others, own = rows[rows.cutoff_quantile != used], found.at_baseline(found.audited("paper"))
    close = about(others.value, own.value, others.std_error_county)
    return Finding(
        f"At quantiles {span(rows.cutoff_quantile, 'g')} the coefficient on log X is "
        f"{span(rows.value)}: about the baseline's at {tally(close)} other cutoffs.",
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


def _shown(row: pd.Series) -> str:
    return f"{figure(row.value)} (s.e. {figure(row.std_error)})"


CLAIMS = (
    Claim(
        "6",
        "Small banks become riskier when local house prices fall sharply.",
        "For each outcome and level of c in the audit, with quarter effects: the coefficient on "
        "log X is positive and significant, clustered by state, and that on another state's "
        "prices is not.",
        "Table E.9",
        local_effect,
    ),
    Claim(
        "6.1",
        "The fall in prices, X, has a heavy right tail that suits the model.",
        "For each sample: skewness is above 0 and kurtosis above 3. And for each outcome and "
        "level of c in the audit: X in levels is not significant beside log X.",
        "Table A.5",
        heavy_tail,
    ),
    Claim(
        "6.2",
        "The coefficient on log X is always significant.",
        "For each sample: it is positive and significant with the paper's errors. And for each "
        "outcome, on the baseline window: also when clustered by state and quarter.",
        "Table A.6",
        significance,
        always=True,
    ),
    Claim(
        "6.2",
        "It is around 0.95 to 1.15 for RRE, and 1.2 to 1.4 for CRE.",
        "For each sample that forecasts 2009Q3 or 2009Q4: it is about the nearest point of that "
        "range.",
        "Table A.6",
        size,
        quotes_the_paper=True,
    ),
    Claim(
        "6.2",
        "That coefficient is the elasticity to local prices.",
        "For each outcome and level of c in the audit at which it is positive and significant: it "
        "is about the same with quarter effects, clustered by state. The placebo does not count, "
        "since states share a national cycle even where the effect is local.",
        "Figure E.6",
        local_share,
    ),
    Claim(
        "6.2",
        "Rising unemployment amplifies the effect for RRE, but not for CRE.",
        "For each sample: the coefficient on Z log X is positive and significant for RRE, and is "
        "not for CRE. And the same for each outcome and reading of Z, on the baseline window.",
        "Table A.6",
        unemployment,
    ),
    Claim(
        "6.2",
        "A 1% fall adds about 0.15 to the probability for RRE, and 0.13 for CRE.",
        "For each outcome, on a baseline window that forecasts 2009Q3 or 2009Q4: the average "
        "partial effect as bife reports it is about that. And so is the effect of a further fall "
        "of 1%.",
        "Table A.6",
        partial_effect,
        quotes_the_paper=True,
    ),
    Claim(
        "5.3",
        "The estimates are robust to the cutoff.",
        "For each other cutoff: the coefficient on log X, clustered by county, is about the "
        "baseline's. The paper argues this from its simulations, and takes their cutoff for the "
        "banks.",
        "Figure E.3",
        cutoff,
    ),
    Claim(
        "6.1",
        "Weighting counties by deposits gives very similar results.",
        "For each of the two coefficients: it is about the same under both rules.",
        "Table E.6",
        market,
    ),
)
