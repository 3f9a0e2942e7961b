"""What the algorithms share.

`base` and `call` are one algorithm and one run of it. `guard` surrounds it. `parameters` defines the shared parameters
and reads them into settings. `estimator` is the run of every estimator, with `validating`, `cluster` and `simulating`
as its steps. `comparing` and `variogram_curves` are the work of the algorithms that rank estimators and show
variograms.
"""
