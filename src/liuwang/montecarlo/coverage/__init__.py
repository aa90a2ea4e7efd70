"""Ours: how often each estimator's 95% intervals cover, and how often it warns."""
