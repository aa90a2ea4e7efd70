"""Binary outcome models with extreme covariates, after Liu and Wang.

Far out in the tail of X, P(Y = 1) is a Logit on log X. Every `params` is a coefficient on the
log-odds of Y = 1, so the paper's theta* and alpha* are their negatives.
"""

from tailbinary import errors
from tailbinary.estimators.arrays import conditional_logit, fe_logit, logit
from tailbinary.estimators.competitors import level_logit, local_linear, local_logit
from tailbinary.estimators.cross_section import tail_cross_section
from tailbinary.estimators.dynamic import tail_dynamic
from tailbinary.estimators.panel import tail_panel
from tailbinary.estimators.pooled import tail_logit
from tailbinary.estimators.short_panel import tail_conditional, tail_kernel, tail_transitions
from tailbinary.estimators.tail_index import tail_index
from tailbinary.results.estimates import Estimates
from tailbinary.results.fit import Result
from tailbinary.results.scoring import brier_score, forecast_test, log_score
from tailbinary.results.tail import TailResult

__all__ = [
    "Estimates",
    "Result",
    "TailResult",
    "brier_score",
    "conditional_logit",
    "errors",
    "fe_logit",
    "forecast_test",
    "level_logit",
    "local_linear",
    "local_logit",
    "log_score",
    "logit",
    "tail_conditional",
    "tail_cross_section",
    "tail_dynamic",
    "tail_index",
    "tail_kernel",
    "tail_logit",
    "tail_panel",
    "tail_transitions",
]
