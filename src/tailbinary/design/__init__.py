"""From what was asked for to a regressor matrix. It guesses nothing about a column."""
