"""Experimental variograms, and the models that are fitted to them.

`variables` says what is modelled and `experimental` computes its curves. `fitting` is the automatic fit, which uses
`anisotropy`, `continuity`, `lags`, `steady`, `sills`, `likelihood`, `tempering` and `uncorrelated`. `overshoot` guards
smooth models. `editing` and `views` serve the modeller; `display` serves reports.
"""
