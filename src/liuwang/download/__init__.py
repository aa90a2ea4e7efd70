"""Fetching what `raw_dir` lacks from the agencies, or from pinned copies of their files."""
