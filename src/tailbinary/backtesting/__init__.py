"""Models compared on rows that they were not fitted to. `run.py` is the way in."""
