"""Fetching what `raw_dir` lacks from the agencies."""
