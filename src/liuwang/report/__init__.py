"""Our numbers beside the paper's. published/ holds those of arXiv 2502.16041, for this alone."""
