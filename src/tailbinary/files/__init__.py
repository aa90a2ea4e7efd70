"""Tables in files as people save them. docs/inputs.md lists the accepted forms."""

import lazy_loader

# Loaded on first use, so that `content.unpack` can refuse a file without waiting for pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
