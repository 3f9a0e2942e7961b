"""Five blocks in a row, of 10 x 10 x 10, cut by two solids.

block   class       in oxide   in fresh   cu of oxide, fresh   au
1       measured    1          0          1.0, -               0.5
2       indicated   0.5        0.25       0.4, 2.0             1.0
3       inferred    0          1          -, 0.6               2.0
4       inferred    0          0.5        -, 0.2               1.0
5       none        0          1          -, 3.0               0.0

In metres, with oxide at 2 t/m³ and fresh at 3, the parts weigh 2,000; 1,000 and 750; 3,000; 1,500; and 3,000 t.
"""

import numpy as np

from orekrige.core.block_models.grid import Grid

NO = np.nan
GRID = Grid(0, 10, 10, 10, 5, 1, 10, 10, 1)
SHARES = {"oxide": [1, 0.5, 0, 0, 0], "fresh": [0, 0.25, 1, 0.5, 1]}
PARTS = {"oxide": [1.0, 0.4, NO, NO, NO], "fresh": [NO, 2.0, 0.6, 0.2, 3.0]}
COPPER, GOLD = [1.0, 0.7 / 0.75, 0.6, 0.2, 3.0], [0.5, 1.0, 2.0, 1.0, 0.0]
AT_HALF_A_PERCENT = {
    ("fresh", "indicated"): (750, 2.0, 15),
    ("fresh", "measured + indicated"): (750, 2.0, 15),
    ("fresh", "inferred"): (3000, 0.6, 18),
    ("fresh", "unclassified"): (3000, 3.0, 90),
    ("oxide", "measured"): (2000, 1.0, 20),
    ("oxide", "indicated"): (0, NO, 0),
    ("oxide", "measured + indicated"): (2000, 1.0, 20),
    ("(all)", "measured"): (2000, 1.0, 20),
    ("(all)", "indicated"): (750, 2.0, 15),
    ("(all)", "measured + indicated"): (2750, 3500 / 2750, 35),
    ("(all)", "inferred"): (3000, 0.6, 18),
    ("(all)", "unclassified"): (3000, 3.0, 90),
}
TOTAL, INFERRED = ("(all)", "measured + indicated"), ("(all)", "inferred")
