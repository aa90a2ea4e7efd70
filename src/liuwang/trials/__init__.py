"""Each verdict's rule, tried in simulated worlds where its claim is known to be true or false."""
