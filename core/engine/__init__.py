"""The neighbour search and the solver that every estimator shares.

Start at `system`. It has `selection` find each target's data, and gives the solving to `unique` (every target uses all
the samples) or to `moving` (each target has its neighbourhood, and `elimination` solves them in groups). Both build
their matrices with `covariance`, factor them with `cholesky`, and cut distant high grades with `restriction`.
`fading` keeps samples far beyond the range from setting a local mean.
`layers` lets several systems share one search, and `factors` splits cokriging into such systems where that is exact.
`many_columns` is the moving solver for simulation, which kriges many sets of values with the same weights.

The rules of the search are in `search`. For each pass, `grouping` puts nearby targets together. `neighbours` then
applies the rules, with `ranking` and `quotas`, to the few samples that `candidates` or `sectors` selects. Before
a costly solve, `regrouping` puts together the targets that turned out to use the same samples.
"""
