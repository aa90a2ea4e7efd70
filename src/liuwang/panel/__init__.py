"""From the tidy tables to the samples that the estimators get."""
