"""Section 6, house prices and bank riskiness, and our extensions of it."""
