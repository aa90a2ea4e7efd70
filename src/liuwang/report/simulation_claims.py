"""What the paper claims of its estimator, and what our simulations find."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from liuwang.montecarlo.plan import AS_BIFE
from liuwang.report import grades
from liuwang.report.claims import Claim, Finding, above_zero, cases, figure, span, tally

_FEWEST_REPETITIONS = 100
_RIVALS = ["logit_tail", "logit_all", "local_logit", "local_linear"]


@dataclass(frozen=True)
class Simulations:
    experiment1: pd.DataFrame
    experiment2: pd.DataFrame
    experiment3: pd.DataFrame
    replication: pd.DataFrame

    @property
    def _repetitions(self) -> list[int]:
        return [
            t.n_repetitions.max() for t in (self.experiment1, self.experiment2, self.experiment3)
        ]

    @property
    def can_test(self) -> bool:
        return min(self._repetitions) >= _FEWEST_REPETITIONS

    def scope(self) -> str:
        text = "Experiments 1, 2 and 3 have {:,}, {:,} and {:,} repetitions.".format(
            *self._repetitions
        )
        if not self.can_test:
            text += f" A verdict needs {_FEWEST_REPETITIONS} of each."
        changed = self.replication.reason[self.replication.grade == grades.UNGRADED].unique()
        return text + "".join(f" The setting {reason}." for reason in changed)


def intervals(found: Simulations) -> Finding:
    rows = found.experiment3
    rows = rows[rows.estimator.str.match("tail_(?!dynamic)")]
    exact = rows.coverage[rows.family == "exact"]
    covers = cases(exact >= 0.9, exact)
    near = rows.coverage[rows.family == "approximate tails"]
    return Finding(
        f"Where the model is exact, 95% intervals cover {span(exact, '.0%')} of the time. Where "
        f"tails are only near Pareto, our defaults cover {span(near, '.0%')}.",
        (covers,),
    )


def tail_indices(found: Simulations) -> Finding:
    rows = found.experiment1[found.experiment1.estimand.isin(["alpha0", "alpha1"])]
    return _near_the_truth(rows.bias / rows.truth)


def probabilities(found: Simulations) -> Finding:
    best = _unbeaten(found, "probability")
    featured = best[best.index.droplevel("quantile").isin([(1, 1)])]
    return Finding(
        f"No rival has a lower RMSE in {tally(best)} cases, and in {tally(featured)} of the design "
        "that the paper plots.",
        (best,),
    )


def elasticities(found: Simulations) -> Finding:
    best, fairly = (_unbeaten(found, estimand) for estimand in ("elasticity", "delta"))
    return Finding(
        f"No rival has a lower RMSE in {tally(best)} designs, or in {fairly.sum():.0f} if all "
        "estimate the elasticity of the paper's equation (2).",
        (best,),
    )


def panel_elasticity(found: Simulations) -> Finding:
    rows = found.experiment2[found.experiment2.statistic == "alpha_star"]
    return _near_the_truth(rows.value / rows.alpha_eps + 1)


def panel_forecasts(found: Simulations) -> Finding:
    tail, every = (
        found.experiment2[found.experiment2.estimator == name]
        for name in ("logit_tail", "logit_all")
    )
    checks = tuple(above_zero(-rows.value, rows.value_se) for rows in (tail, every))
    return Finding(
        f"It leads the Logit on the tail by {span(-tail.value, '.1f')} points (significantly in "
        f"{tally(checks[0])} designs), and that on all X by {span(-every.value, '.0f')} "
        f"({tally(checks[1])}).",
        checks,
    )


def panel_margins(found: Simulations) -> Finding:
    rows = found.replication
    rows = rows[(rows.estimand == "lps_sum_minus_tail") & (rows.grade != grades.UNGRADED)]
    if rows.empty:
        return Finding("No design is simulated with the paper's settings.")
    agrees = cases(rows.grade == grades.AGREES, rows.ours)
    converged, as_bife = (
        agrees[rows.estimator.isin(names)] for names in (AS_BIFE, AS_BIFE.values())
    )
    return Finding(
        f"Converged Logits give {tally(converged)} published margins. Logits fitted as R's bife "
        f"does, whose unit effects stop short, give {tally(as_bife)}.",
        (converged,),
    )


def _near_the_truth(relative_bias: pd.Series) -> Finding:
    errors = relative_bias.abs()
    close = cases(errors <= 0.1, errors)
    return Finding(
        f"The mean estimate is within 10% of the truth in {tally(close)} cases, and at most "
        f"{figure(errors.max(), '.0%')} off.",
        (close,),
    )


def _unbeaten(found: Simulations, estimand: str) -> pd.Series:
    rows = found.experiment1[found.experiment1.estimand == estimand]
    wide = rows.pivot(index=["alpha_x", "alpha_eps", "quantile"], columns="estimator")
    rmse, error = (wide[name].reindex(columns=["tail", *_RIVALS]) for name in ("rmse", "rmse_se"))
    beaten = pd.DataFrame(
        {
            rival: above_zero(rmse["tail"] - rmse[rival], np.hypot(error["tail"], error[rival]))
            for rival in _RIVALS
        }
    )
    return 1 - beaten.max(axis=1)


CLAIMS = (
    Claim(
        "2, 3",
        "The estimators are consistent and asymptotically normal.",
        "For each quantity of the paper's estimators, in a design where the model is exact: the "
        "95% interval covers at least 90% of the time. That tests what the theorems imply, and "
        "not their proofs.",
        "Table E.2",
        intervals,
    ),
    Claim(
        "5.2",
        "The estimated tail indices centre on the true ones.",
        "For each design and outcome: the bias is within 10% of the true index.",
        "Table A.1",
        tail_indices,
    ),
    Claim(
        "5.2",
        "The tail estimator's probabilities dominate those of four rivals.",
        "For each design and percentile of X: none of the four, as the paper defines them, has a "
        "significantly lower RMSE.",
        "Table A.3",
        probabilities,
    ),
    Claim(
        "5.2",
        "Its extreme elasticity is the most accurate.",
        "For each design: none of the four, as the paper defines them, has a significantly lower "
        "RMSE.",
        "Table A.2",
        elasticities,
    ),
    Claim(
        "5.3",
        "In a panel, its elasticity is close to the truth.",
        "For each design: the mean estimate is within 10% of the truth.",
        "Table 3",
        panel_elasticity,
    ),
    Claim(
        "5.3",
        "It forecasts better than both Logits in every design.",
        "A check for each converged Logit. For each design: the mean lead in the sum of log "
        "scores is positive, and significant across repetitions.",
        "Table 3",
        panel_forecasts,
        always=True,
    ),
    Claim(
        "5.3",
        "It does so by the margins of Table 3.",
        "For each design and converged Logit: our margin agrees with the published one, within "
        "the simulation error that Table R.1 allows.",
        "Table R.1",
        panel_margins,
    ),
)
