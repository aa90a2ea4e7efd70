"""The LaTeX of our cells, captions and notes, as HTML or as plain text."""

import html
import re

_SYMBOLS = {
    name: html.unescape(f"&{entity};")
    for name, entity in {
        **{
            name: name
            for name in ("alpha", "lambda", "pi", "delta", "theta", "dagger", "ge", "times")
        },
        "varepsilon": "epsilon",
        "cdot": "middot",
        "sim": "sim",
        "infty": "infin",
        "partial": "part",
        "quad": "emsp",
    }.items()
} | {"log": "log", "hat": "", "tilde": ""}


def to_html(source: str) -> str:
    source = html.escape(
        source.replace(r"\&", "&").replace("--", "\N{EN DASH}").replace("~", " "), quote=False
    )
    source = source.replace(r"\,", " ")
    source = re.sub(r"\\(?:textbf|mathbf)\{([^{}]*)\}", r"<b>\1</b>", source)
    source = re.sub(r"\\(?:emph|texttt|mathrm)\{([^{}]*)\}", r"\1", source)
    source = re.sub(r"\\([a-z]+)", lambda name: _SYMBOLS.get(name[1], ""), source)
    for mark, tag in (("_", "sub"), (r"\^", "sup")):
        source = re.sub(rf"(?<!\\){mark}(\{{[^{{}}]*\}}|\w)", rf"<{tag}>\1</{tag}>", source)
    return re.sub(r"\\(.)|[${}]", lambda found: found[1] or "", source)


def to_plain(source: str) -> str:
    return html.unescape(re.sub("<[^>]*>", "", to_html(source)))
