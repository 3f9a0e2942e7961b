"""From collar, survey and interval tables to composites in space.

`database` reads and checks the tables, `desurvey` traces the holes, and `composites` cuts and averages the intervals.
`solid_contacts` finds where the holes cross solids. `files` does all of that for tables in text files.
"""
