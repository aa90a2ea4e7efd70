"""Quarters: "2009Q4" in files and config, consecutive integers for arithmetic."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def to_number(quarter: str) -> int:
    """Quarters since year 0, so that `// 4` is the year and `% 4` is 0 in a first quarter."""
    return 4 * int(quarter[:4]) + int(quarter[5]) - 1


def to_numbers(labels: "pd.Series") -> "pd.Series":
    return labels.map({label: to_number(label) for label in labels.unique()}).astype("int64")


def to_label(number: int) -> str:
    return f"{number // 4}Q{number % 4 + 1}"


def shift(quarter: str, by: int) -> str:
    return to_label(to_number(quarter) + by)


def between(first: str, last: str) -> list[str]:
    """Every quarter from `first` to `last`, both included."""
    return [to_label(number) for number in range(to_number(first), to_number(last) + 1)]
