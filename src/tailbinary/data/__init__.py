"""From a frame to checked rows and a model matrix, through the only parser of cells."""
