"""What the PDF and the web page both say around the verdicts. Importing this is cheap."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

HOLDS, IN_PART, FAILS, UNTESTED = "holds", "holds in part", "does not hold", "could not be tested"
NEARLY_ALL = 0.9
CRITICAL_VALUE = 1.96

TITLE = "Binary Outcome Models with Extreme Covariates: Estimation and Prediction"
BYLINE = "A replication of Liu and Wang (arXiv 2502.16041), by tailbinary."
SYMBOLS = (
    "The paper's tail estimator fits a Logit in log X where X is extreme. For banks, X is the fall "
    "in local house prices, Z the change in unemployment, and the outcome a charge-off rate above "
    "c on residential (RRE) or commercial (CRE) real estate loans. A fit is one outcome at one "
    "level of c. Points are sums of log scores."
)
GENERAL_RULE = (
    "A claim has one or more checks, and a check has cases. A claim holds if every check passes in "
    f"at least {NEARLY_ALL:.0%} of its cases, or in all of them where the paper says always. It "
    f"does not hold if none passes in more than {1 - NEARLY_ALL:.0%}. Otherwise it holds in part. "
    "Significant means at 5%, two-sided. About means within a fifth, or within "
    f"{CRITICAL_VALUE} standard errors; but where that margin reaches zero, agreeing is too noisy "
    "to count. Such cases and failed fits are counted and left out. If that leaves a check with no "
    "case, the claim could not be tested."
)
_PLURALS = {HOLDS: "hold", IN_PART: "hold in part", FAILS: "do not hold", UNTESTED: UNTESTED}


@dataclass(frozen=True)
class Part:
    name: str
    scope: str
    rows: Sequence[Mapping[str, Any]]

    @property
    def tally(self) -> str:
        found = Counter(row["verdict"] for row in self.rows)
        said = (f"{n} {_PLURALS[v] if n > 1 else v}" for v in _PLURALS if (n := found[v]))
        return f"Of {len(self.rows)} claims, {', '.join(said)}."


def parts(rows: Sequence[Mapping[str, Any]]) -> list[Part]:
    """From the rows of verdicts.csv."""
    groups = groupby(rows, lambda row: (row["part"], row["scope"]))
    return [Part(name, scope, list(own)) for (name, scope), own in groups]


def with_minus(text: str, sign: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", lambda _: sign, text)
