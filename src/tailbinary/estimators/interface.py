"""What makes a function an estimator: the shared keywords, their help, and its warnings."""

import difflib
import inspect
import textwrap
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_type_hints

from tailbinary.design.keywords import TERMS, Terms, takers
from tailbinary.errors import ArgumentError, ColumnError
from tailbinary.results.fit import Result

P = ParamSpec("P")
R = TypeVar("R", bound=Result)


class CallError(ArgumentError, TypeError):
    """The call does not fit the signature, which callers may catch as Python's own error."""


def estimator(*needs: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Spell out a function's `**terms` as the keywords that it takes, and require its `needs`."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        name = function.__name__
        taken = [term for term in TERMS if name not in TERMS[term].not_in]
        signature = _spelt_out(inspect.signature(function), taken, needs)

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            for key in [key for key in kwargs if key not in signature.parameters]:
                if key not in TERMS or not _is_unset(kwargs.pop(key), TERMS[key].default):
                    raise _refusal(name, key, list(signature.parameters))
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                form = ", ".join(["data, outcome, extreme", *(f"{role}=..." for role in needs)])
                raise CallError(f"{error}: call {name}({form}), with the rest by keyword") from None
            for role in needs:
                if kwargs[role] is None and TERMS[role].kind == "column":
                    raise ColumnError(f"{role} is None: {name} needs the name of that column")
            return announce(function(*args, **kwargs))

        lines = (
            textwrap.fill(f"{term}: {TERMS[term].help}", 96, subsequent_indent="    ")
            for term in taken
        )
        checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


def announce(result: R) -> R:
    """Issue a fit's warnings, as from the line that called the caller."""
    for warning in result._warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def _spelt_out(
    own: inspect.Signature, taken: list[str], needs: tuple[str, ...]
) -> inspect.Signature:
    hints, keyword = get_type_hints(Terms), inspect.Parameter.KEYWORD_ONLY
    shared = [
        inspect.Parameter(
            term,
            keyword,
            default=inspect.Parameter.empty if term in needs else TERMS[term].default,
            annotation=hints[term],
        )
        for term in taken
    ]
    *named, _ = own.parameters.values()
    return own.replace(parameters=[*named[:3], *shared, *named[3:]])


def _is_unset(value: Any, default: Any) -> bool:
    return value is None or (isinstance(value, str | int | tuple | list) and value in (default, []))


def _refusal(name: str, keyword: str, known: list[str]) -> CallError:
    if others := takers(keyword):
        return CallError(f"{name} takes no {keyword}: drop it, or use {' or '.join(others)}")
    close = difflib.get_close_matches(keyword, known, n=1)
    cure = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known[3:])}"
    return CallError(f"{name} has no argument {keyword!r}: {cure}")
