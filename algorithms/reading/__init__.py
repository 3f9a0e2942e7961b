"""Layers, rasters and tables to arrays.

Each reader takes a small frozen class of settings, which is defined beside it, and a log. `samples` reads point
samples, `raster_model` and `point_model` read block models, `tables` and `drillholes` read tables, and `target_input`
reads where to estimate. `crs` brings all into one frame.
"""
