"""One file for each family of models, with its result. Files that start with _ are shared.

Every estimator takes the same steps. It states a `Spec`, reads the data into `Variables`, builds a
`Design`, gets a `Solved` from a solver, and returns the two in a `Result`.
"""
