"""What every fit returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from tailbinary.design import arguments
from tailbinary.design.rows import Sample
from tailbinary.errors import InferenceWarning, NotIdentifiedError
from tailbinary.results.estimates import Estimates
from tailbinary.results.summary import Contents, Summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Estimates):
    """A fit. `sample` says how many rows and units were used, and why the others were not."""

    title: str
    loglik: float | None
    sample: Sample
    details: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()  # the text of every warning is among them
    _warnings: tuple[InferenceWarning, ...] = ()
    _outcome: str = "y"
    _effect_names: tuple[str, ...] = ()  # the columns whose values have effects
    _n_parameters: int | None = None  # None where `loglik` is not a maximised likelihood
    _null_loglik: float | None = None

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self.sample.n_rows

    @property
    def aic(self) -> float | None:
        """Unit and period effects count as parameters. It compares only fits to the same rows."""
        if self.loglik is None or self._n_parameters is None:
            return None
        return 2 * (self._n_parameters - self.loglik)

    @property
    def pseudo_r2(self) -> float | None:
        """McFadden's, against an intercept alone; in a conditional model, against no slopes."""
        if self.loglik is None or self._null_loglik is None:
            return None
        return 1 - self.loglik / self._null_loglik

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        raise NotIdentifiedError(
            "a conditional Logit removes the unit effects, so it has no probabilities: use fe_logit"
        )

    def summary(self) -> Summary:
        return self._contents().summary()

    def to_latex(self, caption: str | None = None, label: str = "", digits: int = 3) -> str:
        """A table for the booktabs package. `caption` is LaTeX; column names are escaped."""
        return self._contents().to_latex(caption, label, arguments.count(digits, "digits"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            **super().to_dict(),
            "loglik": self.loglik,
            "nobs": self.nobs,
            "aic": self.aic,
            "pseudo_r2": self.pseudo_r2,
            "derived": self._derived().to_dict(orient="index"),
            "sample": self.sample.to_dict(),
            "details": dict(self.details),
            "notes": self._all_notes(),
        }

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html

    # The next five are how maketables, and so pyfixest's etable, describes a fit.

    @property
    def __maketables_depvar__(self) -> str:
        return self._outcome

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return "+".join(self._effect_names) or None

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return ["N", "pseudo_r2"]

    @property
    def __maketables_vcov_info__(self) -> dict[str, str]:
        return {"vcov_type": self.__maketables_stat__("se_type")}

    def __maketables_stat__(self, key: str) -> Any:
        errors = dict(self.details).get("Standard errors", "")
        errors = errors.partition(" (")[0].replace("clustered by", "by:")
        figures = {"N": self.nobs, "ll": self.loglik, "aic": self.aic, "pseudo_r2": self.pseudo_r2}
        return (figures | {"llnull": self._null_loglik, "se_type": errors}).get(key)

    def _derived(self) -> pd.DataFrame:
        """Quantities that follow from the parameters, shown beneath them."""
        return self.to_frame().iloc[:0]

    def _all_notes(self) -> list[str]:
        return list(self.notes)

    def _contents(self) -> Contents:
        sample = self.sample
        facts = [*self.details, ("Rows used", f"{sample.n_rows:,} of {sample.n_input_rows:,}")]
        if sample.n_input_units:
            facts.append(("Units used", f"{sample.n_units:,} of {sample.n_input_units:,}"))
        figures = ("Log-likelihood", self.loglik, ",.2f"), ("AIC", self.aic, ",.2f")
        for label, value, form in (*figures, ("Pseudo R-squared", self.pseudo_r2, ".4f")):
            if value is not None:
                facts.append((label, format(value, form)))
        drops = [
            f"Dropped {_count(drop.rows, 'row')}"
            + (f" and {_count(drop.units, 'unit')}" if drop.units else "")
            + f": {drop.reason}."
            for drop in sample.dropped
        ]
        warned = set(map(str, self._warnings))
        notes = [f"Warning: {note}" if note in warned else note for note in self._all_notes()]
        table = pd.concat([self.to_frame(), self._derived()])
        return Contents(self.title, facts, table, drops + notes)


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
