"""What R and Stata write in a model, and how it is written here. Only errors use this."""

import re

_OURS = {
    r"\b(i|ib\d+)\.\w|\b(factor|i)\(": "write C(a) for a category",
    r"\bc\.\w": "write a number without Stata's c.",
    r"(?i)\b[lfd]\d*[.(]\w": "compute a lag or a difference as a column, or use x_lag or lags",
    r"\brelevel\(|\bref *=": "write C(a, Treatment('base')) to set the base level",
    r"\boffset\(": "compute the offset as a column, and name it in the keyword offset",
    r"\b(ifelse|cond)\(": "write np.where(condition, a, b)",
    r"\bln\(": "write log(a)",
    r"\bp(max|min)\(": "write np.maximum(a, b) or np.minimum(a, b)",
    r"\b(is\.na|missing)\(": "write a.isna()",
    r"%in% *c\(|\binlist\(": "write a.isin([1, 2])",
    r"&&|\|\||!(?!=)": "write &, | and ~ for and, or and not, as in I((a > 1) & ~(b < 2))",
}


def ours(text: str) -> str | None:
    """The cure, if the text has another language's spelling."""
    return next((cure for theirs, cure in _OURS.items() if re.search(theirs, text)), None)
