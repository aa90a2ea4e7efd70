from . import errors
from .estimators.arrays import conditional_logit, fe_logit, logit
from .estimators.conditional import tail_conditional
from .estimators.cross_section import tail_cross_section
from .estimators.dynamic import tail_dynamic
from .estimators.kernel import tail_kernel
from .estimators.local import local_linear, local_logit
from .estimators.logits import PanelResult, level_logit, tail_logit, tail_panel
from .estimators.tail_index import tail_index
from .estimators.transitions import tail_transitions
from .example import generated_panel
from .results.estimates import Estimates
from .results.fit import Result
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
    "generated_panel",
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
