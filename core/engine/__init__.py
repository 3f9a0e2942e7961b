"""The search and the solver that every estimator shares."""
