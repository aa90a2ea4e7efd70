"""Which controls are columns, and which a formula."""

from collections.abc import Container, Hashable
from typing import Any

from tailbinary.design import arguments


def split_controls(given: Any, columns: Container[Hashable]) -> tuple[tuple[Hashable, ...], str]:
    """Text that names no column, and is more than a name, is a formula."""
    entries = arguments.names(given, "controls")
    formulas = [
        entry
        for entry in entries
        if isinstance(entry, str) and entry not in columns and any(c in entry for c in "+*:(`~{|")
    ]
    return tuple(entry for entry in entries if entry not in formulas), " + ".join(formulas)


def variables_of(formula: str) -> list[str]:
    if not formula:
        return []
    from tailbinary.design import formulas  # formulaic takes a while to load

    return formulas.variables(formula)
