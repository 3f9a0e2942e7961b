"""The estimators: each is fitted on samples and then predicts tiles of targets."""
