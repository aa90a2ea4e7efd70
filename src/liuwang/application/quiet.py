"""Warnings in the log of a job that makes hundreds of fits or tests."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from liuwang.workflow.jobs import logger


@contextmanager
def warnings_counted() -> Iterator[None]:
    """Log each kind once, with a count. Those that differ only in numbers are of one kind."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        finally:
            kinds = Counter(re.sub(r"\d+([.,]\d+)*", "N", str(one.message)) for one in caught)
            for text, times in kinds.items():
                logger.warning("%d warnings of this kind: %s", times, text)
