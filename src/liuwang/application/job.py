"""What the jobs that fit the banks share: each loads the panel, calls one function and saves."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from liuwang.application.fits import Method, Tables
from liuwang.jobs import logged, logger, save_results
from liuwang.panel.sample import Panel, Window


def run(snakemake: Any, step: Callable[..., Tables]) -> None:
    """`step` takes the panel, and the rule's parameters and wildcards by name.

    It gives a table for each of the rule's outputs.
    """
    with logged(snakemake.log[0]), _warnings_counted():
        given = dict(snakemake.params.items()) | dict(snakemake.wildcards.items())
        synthetic, _ = given.pop("synthetic"), given.pop("code")
        given["method"] = Method(**given["method"])
        if "baseline" in given:
            given["baseline"] = Window(**given["baseline"])
        tables = step(Panel.load(snakemake.input), **given)
        save_results(tables, snakemake.output, synthetic=synthetic)


@contextmanager
def _warnings_counted() -> Iterator[None]:
    """A job makes hundreds of fits, so its log has each kind of warning once, with a count."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        finally:
            kinds = Counter(re.sub(r"\d+([.,]\d+)*", "N", str(one.message)) for one in caught)
            for text, times in kinds.items():
                logger.warning("%d warnings of this kind: %s", times, text)
