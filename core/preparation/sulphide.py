"""The sulphide factor of an induced-polarisation survey."""

from __future__ import annotations

import numpy as np


def sulphide_factor(chargeability: np.ndarray, resistivity: np.ndarray) -> np.ndarray:
    """The factor from chargeability in ms and resistivity in ohm m. NaN where the resistivity is not above zero."""
    return 2000 * chargeability / (6.6 * np.where(resistivity > 0, resistivity, np.nan))
