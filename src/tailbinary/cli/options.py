"""Options that are never dropped in silence, and one for each keyword of `Spec`."""

from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from tailbinary.design.spec import KEYWORDS, Keyword, Spec

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
OUTPUT = click.Path(dir_okay=False, path_type=Path)


def once(*names: str, convert: Callable[[Any], Any] | None = None, **settings: Any) -> Decorator:
    """An option with one value. The last one counts, so that a script can override its own."""

    def only(context: click.Context, option: click.Parameter, values: tuple[Any, ...]) -> Any:
        if len(set(values)) > 1:
            given = " and as ".join(map(str, values))
            click.echo(f"warning: {names[0]} is given as {given}, and the last is used", err=True)
        return (convert(values[-1]) if convert else values[-1]) if values else None

    return click.option(*names, multiple=True, callback=only, **settings)


def together(*decorators: Decorator) -> Decorator:
    """As if they were written one above the other."""
    return lambda command: reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def keywords(names: Iterable[str] = KEYWORDS) -> Decorator:
    offered = (name for name in names if KEYWORDS[name].flag is not None)
    return together(*(_option(name, KEYWORDS[name]) for name in offered))


def flag(name: str) -> str:
    return "--" + (KEYWORDS[name].flag or name).replace("_", "-")


def _option(name: str, keyword: Keyword) -> Decorator:
    names, text = (flag(name), name), keyword.help
    match keyword.kind:
        case "switch":
            return click.option(*names, is_flag=True, default=None, help=text)
        case "columns":
            plural = [f"--{name}"] if keyword.flag else []
            text = f"{text} Repeat the option for several."
            return click.option(*names, *plural, multiple=True, metavar="COLUMN", help=text)
        case "column":
            return once(*names, metavar="COLUMN", help=text)
        case "count" | "number":
            return once(*names, type=int if keyword.kind == "count" else float, help=text)
        case "text":
            return once(*names, metavar="VALUE", help=text)
        case "number or text":
            return once(*names, convert=number_or_text, metavar="VALUE", help=text)
    # None as the first choice only means that none was made.
    choices = [choice or "none" for j, choice in enumerate(keyword.kind) if j or choice]
    default = getattr(Spec, name)
    text += f" The default is {default}." if default else ""
    return once(*names, type=click.Choice(choices), help=text)


def number_or_text(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value
