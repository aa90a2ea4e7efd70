from . import errors
from .estimators.arrays import conditional_logit, fe_logit, logit
from .estimators.conditional import tail_conditional
from .estimators.cross_section import tail_cross_section
from .estimators.dynamic import tail_dynamic
from .estimators.kernel import tail_kernel
from .estimators.levels import level_logit
from .estimators.local import local_linear, local_logit
from .estimators.panel import tail_panel
from .estimators.pooled import tail_logit
from .estimators.tail_index import tail_index
from .estimators.transitions import tail_transitions
from .results.estimates import Estimates
from .results.fit import Result
from .results.logits import PanelResult
from .results.scoring import brier_score, forecast_test, log_score
from .results.tail import TailResult

__all__ = [
    "Estimates",
    "PanelResult",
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
