"""Getting samples ready to be estimated from, and describing them.

`merging` caps and merges them, `declustering` weights them, `holes` recognises drillholes, `secondaries`
prepares other variables, and `description` gives their statistics.
"""
