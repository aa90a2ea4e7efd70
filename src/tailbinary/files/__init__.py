"""Tables in files as people save them. docs/inputs.md lists the accepted forms."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from tailbinary.files.columns import read_columns as read_columns

# Loaded on first use, so that `content.unpack` can refuse a file without waiting for pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, [], {"columns": ["read_columns"]})
