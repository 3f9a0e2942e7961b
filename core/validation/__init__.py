"""Judging an estimator by samples that were not used in the estimate.

`schemes` leaves samples out, `measures` and `scoring` measure the errors, `baseline` tests whether
they are smaller than those of a plain mean, and `comparison` ranks several estimators. `reconciliation` compares
the mean of a finished block model with that of its samples.
"""
