"""What a check finds, and which findings a user is told of."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbinary.errors import InferenceWarning, TopCodedWarning

LEVEL = 0.005  # of each test that warns, so that a sound fit seldom fails any of them
LEFT_BIAS = 0.5  # in standard errors: this much takes a 95% interval to 92%
MOST_WARNINGS = 3
TOP_CODED = "capped X"


@dataclass(frozen=True)
class Finding:
    """A check's outcome, in plain values. `warning` is empty if it found nothing to act on."""

    name: str
    warning: str = ""
    estimate: float | None = None
    p_value: float | None = None


Findings = tuple[Finding, ...]


def issued(findings: Iterable[Finding]) -> tuple[InferenceWarning, ...]:
    doubts = [one for one in findings if one.warning][:MOST_WARNINGS]
    return tuple(
        (TopCodedWarning if one.name.startswith(TOP_CODED) else InferenceWarning)(one.warning)
        for one in doubts
    )


def table(findings: Findings) -> pd.DataFrame:
    columns = {
        name: np.array([getattr(one, name) for one in findings], kind)
        for name, kind in (("estimate", float), ("p_value", float), ("warning", object))
    }
    return pd.DataFrame(columns, pd.Index([one.name for one in findings], name="check"))
