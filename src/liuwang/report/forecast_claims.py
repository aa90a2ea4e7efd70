"""What the paper claims of its forecasts and of the banks at risk, and what a study finds."""

import numpy as np
import pandas as pd

from liuwang.report.bank_results import PAPERS_QUARTERS, Banks
from liuwang.report.claims import Claim, Finding, above_zero, cases, figure, span, tally

_LOGITS = ("logit_tail", "logit_all")
_REGIONS = {"Florida": ["12"], "the Great Lakes states": ["17", "18", "26", "39", "55"]}
# The signs that Section 6.2 reads in Table 5.
_SIGNS = {
    "Log assets": 1,
    "Loan frac.": 1,
    "Loan-assets": 1,
    "Diversification": 1,
    "Ret. on assets": -1,
    "OCA": -1,
}


def best_forecast(found: Banks) -> Finding:
    rivals = [_leads(found, "4", name) for name in (*_LOGITS, "local_logit")]
    checks = tuple(above_zero(-rows.value, rows.std_error) for rows in rivals)
    leads = (span(-rows.value, ",.1f") for rows in rivals)
    return Finding(
        "It leads the Logit on the tail by {} points, that on all X by {}, and the local Logit by "
        "{}. It is significantly ahead in {} comparisons.".format(*leads, tally(pd.concat(checks))),
        checks,
    )


def robust_forecast(found: Banks) -> Finding:
    rivals = (_leads(found, table, name) for name in _LOGITS for table in ("A.6", "A.7"))
    checks = tuple(above_zero(-rows.value, rows.std_error) for rows in rivals)
    return Finding(
        "It significantly beats the Logit on the tail in {} samples and at {} levels of c, and "
        "that on all X in {} and at {}.".format(*map(tally, checks)),
        checks,
    )


def source_of_lead(found: Banks) -> Finding:
    names = "lead", "lead_discrimination"
    lead, recentred = (
        figure(found.at_baseline(found.audited("one_origin_logit_tail", name)).value, ".1f")
        for name in names
    )
    across = (found.audited("across_origins_logit_tail", name) for name in names)
    checks = tuple(
        cases((rows.value > 0) & (rows.p_value < 0.05), rows.value, rows.p_value) for rows in across
    )
    return Finding(
        f"The lead of {lead} is {recentred} once both are recentred on the actual rate. Across "
        f"origins it is significant in {tally(checks[0])} backtests, and recentred in "
        f"{checks[1].sum():.0f}.",
        checks,
    )


def regions(found: Banks) -> Finding:
    if found.baseline.forecast_quarter not in PAPERS_QUARTERS:
        return Finding("The claim is about 2009, and this map is of another period.")
    risk = found.forecasts.groupby("county")["tail"].mean().dropna()
    inside = [risk.index.str[:2].isin(states) for states in _REGIONS.values()]
    means = pd.Series([risk[region].mean() for region in inside])
    errors = pd.Series([risk[region].sem() for region in inside])
    rest = risk[~np.any(inside, axis=0)]
    named = (f"{figure(mean)} in {name}" for name, mean in zip(_REGIONS, means, strict=True))
    return Finding(
        f"The mean county's probability is {', '.join(named)}, and {figure(rest.mean())} "
        "elsewhere.",
        (above_zero(means - rest.mean(), np.hypot(errors, rest.sem())),),
    )


def dispersion(found: Banks) -> Finding:
    banks = found.forecasts.dropna(subset="tail")
    slope = found.at_baseline(found.audited("paper", "theta_z_log_x")).value
    observed = (slope * banks.z * np.log(banks.x)).var()
    rows = found.robustness_market[found.robustness_market.statistic == "var_unit_effects"]
    effects = rows.value[rows.rule == found.manifest["config"]["counties"]["rule"]]
    return Finding(
        f"The variance of the unit effects is {span(effects)}, and that of the term in Z log X is "
        f"{figure(observed)}.",
        (cases(effects > observed, effects - observed),),
    )


def characteristics(found: Banks) -> Finding:
    rows = found.heterogeneity[found.heterogeneity.characteristic.isin(_SIGNS)]
    signed = rows.coef * rows.characteristic.map(_SIGNS)
    agrees, opposed = (above_zero(sign * signed, rows.se) for sign in (1, -1))
    return Finding(
        f"{tally(agrees)} coefficients are significant with the paper's sign, and "
        f"{opposed.sum():.0f} with the other.",
        (agrees,),
    )


def _leads(found: Banks, table: str, rival: str) -> pd.DataFrame:
    rows = found.estimates(table, "lps_sum_minus_tail")
    return rows[rows.estimator == rival]


CLAIMS = (
    Claim(
        "6.2",
        "The tail estimator forecasts significantly better than three rivals.",
        "A check for each rival. For each outcome, on the baseline window: the lead in the sum of "
        "log scores is positive, and significant by the paper's test.",
        "Table 4",
        best_forecast,
    ),
    Claim(
        "6.2",
        "That is robust to the outcome, the window and the level c.",
        "The same for each of the two Logits, over the samples and over the levels of c: four "
        "checks.",
        "Table A.7",
        robust_forecast,
    ),
    Claim(
        "6.2",
        "Its lead over the Logit on the tail shows that the heavy tail matters.",
        "For each outcome and level of c in the backtest: the lead is positive and significant "
        "across origins. And it still is once both forecasters are recentred on each quarter's "
        "actual rate.",
        "Table E.10",
        source_of_lead,
    ),
    Claim(
        "6.2",
        "Risk is elevated in Florida and around the Great Lakes.",
        "For Florida, and for Illinois, Indiana, Michigan, Ohio and Wisconsin together, in a "
        "forecast of 2009Q3 or 2009Q4: the mean over counties is significantly above that "
        "elsewhere, with counties taken as independent.",
        "Figure 6",
        regions,
    ),
    Claim(
        "6.2",
        "Unobserved heterogeneity exceeds the observed.",
        "In the baseline: the variance of the unit effects exceeds that of the term in Z log X "
        "over the banks that are forecast.",
        "Table A.6",
        dispersion,
    ),
    Claim(
        "6.2",
        "Larger, more specialised, diversified, efficient and less profitable banks are riskier.",
        "For assets, the two loan shares, diversification, overheads and returns, in both columns "
        "of Table 5: the coefficient is significant, with the paper's sign.",
        "Table 5",
        characteristics,
    ),
)
