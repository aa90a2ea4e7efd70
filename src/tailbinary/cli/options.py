"""Options that are never dropped in silence, and one for each of a model's terms."""

from collections.abc import Callable
from typing import Any

import click

from tailbinary.design.keywords import TERMS, Term

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def once(*names: str, convert: Callable[[Any], Any] | None = None, **settings: Any) -> Decorator:
    """An option with one value. Given two, click would keep the last."""

    def only(context: click.Context, option: click.Parameter, values: tuple[Any, ...]) -> Any:
        if len(set(values)) > 1:
            raise click.BadParameter(f"it is given as {values[0]} and as {values[-1]}: keep one")
        return (convert(values[0]) if convert else values[0]) if values else None

    return click.option(*names, multiple=True, callback=only, **settings)


def terms(command: Callable[..., Any]) -> Callable[..., Any]:
    for name, term in reversed(TERMS.items()):
        command = _option(name, term)(command)
    return command


def flag(name: str) -> str:
    own = TERMS[name].flag if name in TERMS else {"signals": "signal"}.get(name)
    return "--" + (own or name).replace("_", "-")


def _option(name: str, term: Term) -> Decorator:
    names, text = (flag(name), name), term.help
    match term.kind:
        case "switch":
            return click.option(*names, is_flag=True, default=None, help=text)
        case "columns":
            plural = [f"--{name}"] if term.flag else []
            text = f"{text} Repeatable."
            return click.option(*names, *plural, multiple=True, metavar="COLUMN", help=text)
        case "column":
            return once(*names, metavar="COLUMN", help=text)
        case "count" | "number":
            return once(*names, type=int if term.kind == "count" else float, help=text)
        case "text":
            return once(*names, metavar="VALUE", help=text)
        case "number or text":
            return once(*names, convert=_number_or_text, metavar="VALUE", help=text)
    return once(*names, type=click.Choice(term.kind), help=f"{text} By default {term.default}.")


def _number_or_text(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value
