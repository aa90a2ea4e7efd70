"""R's `glm` and `bife`, step for step, since the paper's figures appear to come from them."""
