"""The study of Liu and Wang, "Binary Outcome Models with Extreme Covariates"."""
