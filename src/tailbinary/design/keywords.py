"""The arguments that describe a model, each written once.

An entry of `Terms` becomes a keyword of every estimator that takes it, a line of that estimator's
help, and an option of the command line. `Design` gives it its meaning.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypedDict, get_type_hints

Side = Literal["right", "left"]
Cutoff = float | Literal["auto"] | None
Names = str | Sequence[str] | None
WeightsType = Literal["frequency", "sampling"]
Kind = Literal["column", "columns", "switch", "count", "number", "text", "number or text"]

_LOCAL = ("local_logit", "local_linear")
_NO_LEVEL = ("tail_cross_section", "tail_transitions", *_LOCAL)


@dataclass(frozen=True)
class Term:
    kind: Kind | tuple[str, ...]  # a tuple lists the choices
    default: Any
    help: str
    not_in: tuple[str, ...] = ()  # the estimators in which it makes no sense
    flag: str = ""  # where the option is not simply the name


class Terms(TypedDict, total=False):
    unit: Annotated[Hashable, Term("column", None, "A panel's unit.")]
    time: Annotated[Hashable, Term("column", None, "A panel's period.")]
    period: Annotated[
        str | float | None,
        Term(
            "number or text",
            None,
            "The length of a period, such as quarter or '2 years'. By default it is inferred.",
        ),
    ]
    event: Annotated[
        Any, Term("text", None, "The outcome's value that counts as 1, if it is not coded 0/1.")
    ]
    x_lag: Annotated[int, Term("count", 0, "Take X from this many calendar periods earlier.")]
    covariates: Annotated[
        Names,
        Term("columns", (), "Z, on which the slope in X depends.", flag="covariate"),
    ]
    controls: Annotated[
        Names,
        Term(
            "columns",
            (),
            "What shifts only the level: columns, or a formula such as 'np.log(size) + sector'.",
            _NO_LEVEL,
            flag="control",
        ),
    ]
    time_effects: Annotated[
        bool, Term("switch", False, "Give each period an effect.", (*_NO_LEVEL, "tail_dynamic"))
    ]
    cutoff: Annotated[
        Cutoff, Term("number or text", None, "Where the tail starts: a value, or auto.", _LOCAL)
    ]
    quantile: Annotated[
        float | None,
        Term("number", None, "The same, as a quantile of X: 0.9, or 0.1 on the left.", _LOCAL),
    ]
    tail: Annotated[Side, Term(("right", "left"), "right", "Which tail of X.", _LOCAL)]
    weights: Annotated[
        Hashable, Term("column", None, "The rows' weights.", (*_LOCAL, "tail_dynamic"))
    ]
    weights_type: Annotated[
        WeightsType,
        Term(
            ("frequency", "sampling"),
            "frequency",
            "Whether a weight counts repeats of its row, or is an inverse chance of being sampled.",
            (*_LOCAL, "tail_dynamic"),
        ),
    ]
    cluster: Annotated[
        Names, Term("columns", None, "Cluster the standard errors, by one column or by two.")
    ]


TERMS: dict[str, Term] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(Terms, include_extras=True).items()
}


# Estimators to suggest for a term, the likeliest first; and those with an argument of their own.
_GENERAL = ("tail_logit", "tail_panel", "tail_conditional")
_OWN = {
    "lags": "tail_panel",
    "bias_correction": "tail_panel",
    "method": "tail_cross_section",
    "bandwidth": "tail_kernel",
    "signals": "tail_dynamic",
    "seasons": "tail_dynamic",
}


def takers(keyword: str) -> list[str]:
    """Estimators to suggest for a keyword that another does not take."""
    if keyword in TERMS:
        return [name for name in _GENERAL if name not in TERMS[keyword].not_in][:2]
    return [_OWN[keyword]] if keyword in _OWN else []


def with_defaults(terms: Terms) -> Terms:
    return {name: term.default for name, term in TERMS.items()} | terms  # type: ignore[return-value]
