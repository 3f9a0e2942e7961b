"""Conditional simulation: many equally likely deposits that all pass through the samples.

Start at `conditional`, the estimator. It fits a `population` for each domain, with a variogram from `models`. A
population conditions an unconditional Gaussian `field` on the samples, and `histograms` turns the result into grades.
`simulator` joins the domains at each target, and `summaries` makes the columns.

For a whole block model, `tiles` and `totals` add up the tonnes of each realisation, and
`checks` compares the realisations with the data.
"""
