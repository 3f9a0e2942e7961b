"""From a block model to tonnes, classes and a resource statement.

`parts` reads the proportions and grades of blocks that solids cut, `masses` gives their tonnes, and `weighing` does
both for each tile. `tonnage` and `statement_sums` add them up for `grade_tonnage` and `statement`, and `ranges` does so
for each realisation. `classifying` proposes `classes` from the `drill_spacing` and from simulated `panels`. `swaths`
compares a model with its samples, and `units` reads the unit of a grade from its name.
"""
