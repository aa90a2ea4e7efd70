"""Binary outcome models with extreme covariates."""
