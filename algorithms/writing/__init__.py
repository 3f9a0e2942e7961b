"""Arrays to layers and files.

An `Output` says where one goes. `raster_output`, `vector_output` and `point_output` write it, and `presentation`
names and styles it. `estimate_sinks` takes an estimator's tiles. Before the work
`output_checks` tries each of the `locations`; during it `staging` holds the outputs back; after it `publishing` and
`table_updates` put all or none in place, and `loaded_layers` shows the new ones.
"""
