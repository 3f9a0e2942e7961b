"""Layers, rasters and tables to and from arrays, and their styles."""
