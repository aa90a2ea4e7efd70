"""Binary outcome models with extreme covariates, after Liu and Wang.

Far out in the tail of X, P(Y = 1) is a Logit on log X. Every `params` is a coefficient on the
log-odds of Y = 1, so the paper's theta* and alpha* are their negatives.
"""

import lazy_loader

# __init__.pyi lists the names. Each loads on first use, so that reading a file or writing a table
# does not wait for Numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
