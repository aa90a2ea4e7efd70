"""The numerical work: checked arrays in, numbers out. Not part of the public interface.

Regressors are stored one to a row, as (k, n), so that kernels read each of them contiguously.
"""
