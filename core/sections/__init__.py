"""Looking at a block model.

`planes` places a section or a bench and its corridor, `series` chooses a set of them, and `cuts` finds the blocks that
one passes through. `inversions` finds the cells of a geophysical survey that it shows.
"""
