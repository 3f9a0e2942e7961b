"""The search and the solver that every estimator shares."""

import numpy as np

# Freeing one large block teaches glibc to keep freed memory, which saves faulting in every temporary array afresh.
np.empty(30_000_000, dtype=np.uint8)
