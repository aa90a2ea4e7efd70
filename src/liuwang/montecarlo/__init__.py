"""Section 5, the two Monte Carlo experiments, and two of our own."""
