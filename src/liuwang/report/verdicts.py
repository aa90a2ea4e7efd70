"""Each claim of the paper, with our evidence, the rule and the verdict."""

import pandas as pd

from liuwang.report import effect_claims, forecast_claims, simulation_claims
from liuwang.report.bank_results import Banks
from liuwang.report.claims import Finding
from liuwang.report.simulation_claims import Simulations

_NOT_COMPARED = Finding("Generated banks are never set beside the paper's numbers.")


def judge(simulations: Simulations, banks: Banks) -> pd.DataFrame:
    """`scope` says what the results are of, where that bears on every verdict of the part."""
    rows = [
        {"part": "Simulations"}
        | claim.row(claim.examine(simulations), testable=simulations.can_test)
        | {"scope": simulations.scope(), "data": "synthetic"}
        for claim in simulation_claims.CLAIMS
    ]
    real, scope = banks.can_test, banks.scope()
    for claim in (*effect_claims.CLAIMS, *forecast_claims.CLAIMS):
        finding = claim.examine(banks) if real or not claim.quotes_the_paper else _NOT_COMPARED
        about = {"scope": scope, "data": "real" if real else "synthetic"}
        rows.append({"part": "Banks"} | claim.row(finding, testable=real) | about)
    return pd.DataFrame(rows)
