"""The estimators. Import them from `tailbinary` itself."""
