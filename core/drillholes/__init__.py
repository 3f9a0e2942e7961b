"""From collar, survey and interval tables to composites in space.

`database` reads and checks the tables, `desurvey` traces the holes, and `composites` cuts and averages the intervals.
`files` does all of that for tables in text files.
"""
