"""Block models in the files of other software.

`block_tables` reads tables, with `gslib_grids`, `stated_layouts` and `stated_sizes` for what they say of themselves and
`lattice` for what they do not. It gives an `imported` model, as `ubc`, `omf_models` and `vtk` do, and `resampling` puts
its blocks on a grid. `exports`, `omf` and `vtk` write models.
"""
