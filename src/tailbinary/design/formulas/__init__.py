"""Formulas. formulaic parses them and codes their terms, and takes a while to load.

`syntax` reads a formula's text, `values` computes each of its factors, `coding` makes regressors of
those, and `model` turns a whole model's formula into an estimator's keywords.
"""

from tailbinary.design.formulas.syntax import uses

__all__ = ["uses"]
