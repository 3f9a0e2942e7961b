"""Block models: their grid, how they are estimated, and how they are read a tile at a time.

`layout` chooses a `grid`. A `plan` says which of its cells to estimate, from the `proportions` of the blocks that
solids cut and from the `coverage` of the drilling. `estimating` runs the plan and hands each tile to its sinks. A
finished `model` gives its `blocks` to whatever adds them up, draws them or exports them.
"""
