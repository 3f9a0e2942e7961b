"""What a negative number means: a measurement, a detection limit, or a code for a missing value."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ..runtime.log import SERIOUS_STAKE, TRIVIAL_STAKE, Log, with_stake

MISSING_CODES: tuple[float, ...] = (-99.0, -999.0, -9999.0)
"""The default missing codes. It stands for these and others like them, in a column that is otherwise not negative.

Any other list given in its place is exact, and holds in every column.
"""

# One digit repeated, a run of nines, the well logger's -999.25, and the smallest 16-bit and 32-bit integers.
_CODE = re.compile(r"([1-9])\1{3,}|9{2,}(\.9+)?|999+[0-9]|999\.25|3276[78]|214748364[78]")
_BEYOND_MEASUREMENT = 1e20
_FAR_BELOW = 1_000


class Negatives(IntEnum):
    """What a negative grade means. Saved models store these numbers."""

    AUTOMATIC = 0  # below detection, unless the column is plainly a signed variable
    BELOW_DETECTION = 1
    MISSING = 2
    KEEP = 3


def values_are(count: int | np.integer) -> str:
    """The start of a sentence that counts values."""
    return "1 value is" if count == 1 else f"{count:,} values are"


def looks_like_code(values: np.ndarray) -> np.ndarray:
    """Which numbers look like the codes that databases use for a missing value, such as -99, -5555 and -1e30."""
    sizes = np.unique(-values[values <= -99])
    # Single precision stores -999.99 as -999.98999.
    rounded = np.round(np.minimum(sizes, _BEYOND_MEASUREMENT), 3)
    possible = np.isin(np.round(rounded % 1, 3), (0, 0.25, 0.9, 0.99, 0.999))
    codes = [
        size
        for size, number in zip(sizes[possible], rounded[possible])
        if size >= _BEYOND_MEASUREMENT or _CODE.fullmatch(f"{number:.15g}")
    ]
    return np.isin(-values, codes)


def interpret_negatives(values: np.ndarray, name: str, log: Log, codes: Sequence[float], negatives: Negatives) -> None:
    """Replace codes with NaN and detection limits with half their size, in place."""
    guessing = codes is MISSING_CODES
    if guessing and not (values < 0).any():
        return
    coded = looks_like_code(values) if guessing else np.isin(values, codes)
    negative = (values < 0) & ~coded
    signed = _is_signed(values, negative)
    if negatives == Negatives.AUTOMATIC and signed:
        negatives = Negatives.KEEP
        log.warn(
            f"'{name}' has so many different negative values that they cannot be detection limits, so they are kept "
            "as they are."
        )
    if guessing and negatives == Negatives.KEEP and negative.any():
        coded = _codes_among_negatives(values, coded, name, log)
    if coded.any():
        unusual = guessing and not np.isin(values[coded], MISSING_CODES).all()
        cure = " If that is wrong, set `missing_codes`." if unusual else ""
        message = f"'{name}': {values_are(coded.sum())} a code for missing ({_listed(values[coded])}).{cure}"
        (log.warn if unusual else log.info)(message)
        values[coded] = np.nan
    if negatives == Negatives.AUTOMATIC:
        negative &= ~_remove_impossible_limits(values, negative, name, log)
    if not negative.any():
        return
    summary = f"'{name}': {values_are(negative.sum())} negative (down to {values[negative].min():g})"
    if negatives == Negatives.KEEP:
        if guessing and not signed and _stand_apart(values, negative):
            log.warn(
                f"{summary}. They differ from the other values, but are kept. If they mean missing, list them in "
                "`missing_codes`."
            )
    elif negatives == Negatives.MISSING:
        values[negative] = np.nan
        log.info(f"{summary}, read as missing.")
    else:
        values[negative] /= -2
        tell = log.warn if negatives == Negatives.AUTOMATIC else log.info
        cure = "Set `negatives` or `missing_codes` to change this."
        # If they mean missing, the mean is too low by their share. That is a guess, so even a few stay a warning.
        stake = np.clip(negative.sum() / np.isfinite(values).sum(), TRIVIAL_STAKE, SERIOUS_STAKE)
        tell(with_stake(f"{summary}, read as below detection, at half the limit. {cure}", stake))


def _listed(codes: np.ndarray) -> str:
    return ", ".join(f"{code:.10g}" for code in np.unique(codes)[::-1][:10])


def _is_signed(values: np.ndarray, negative: np.ndarray) -> bool:
    """Whether a column is a signed variable: it has too many different negative values for detection limits."""
    different = len(np.unique(values[negative]))
    return different > 5 and different > len(np.unique(values[values > 0])) / 10


def _codes_among_negatives(values: np.ndarray, coded: np.ndarray, name: str, log: Log) -> np.ndarray:
    """Which codes surely mean missing. Beside other negative values, that is only those far from them all."""
    lowest, highest = np.nanmin(values[~coded]), np.nanmax(values[~coded])
    certain = coded & (values < _FAR_BELOW * lowest) & (-values > highest)
    # A wide signed variable passes through -1111 as through any other number.
    doubtful = coded & ~certain & ((values < lowest) | np.isin(values, MISSING_CODES))
    if doubtful.any():
        log.warn(
            f"'{name}': {values_are(doubtful.sum())} {_listed(values[doubtful])}, kept as measured because the column "
            "has other negative values. If that means missing, list it in `missing_codes`."
        )
    return certain


def _remove_impossible_limits(values: np.ndarray, negative: np.ndarray, name: str, log: Log) -> np.ndarray:
    """Replace with NaN the negative values that cannot be detection limits, and return where those were.

    No limit lies above most grades, so such a number is a code. One below 1 is hardly a code: it is the limit of an
    older method, unless it is above every grade.
    """
    grades = values[values > 0]
    impossible = np.zeros(len(values), dtype=bool)
    if not (len(grades) and negative.any()):
        return impossible
    middle = np.partition(grades, len(grades) // 2)[len(grades) // 2]
    sizes, index, counts = np.unique(-values[negative], return_inverse=True, return_counts=True)
    too_large = sizes > np.where(sizes >= 1, middle, grades.max())
    for faulty, why in (
        (too_large, "larger than most grades"),
        (~too_large & ~_like_limits(sizes, counts, grades.min(), middle), "like a grade with the wrong sign"),
    ):
        if faulty.any():
            log.warn(
                f"'{name}': {values_are(counts[faulty].sum())} negative and {why} ({_listed(-sizes[faulty])}), so "
                "read as missing, not as a detection limit. Set `negatives` to change this."
            )
            impossible[negative] |= faulty[index]
    values[impossible] = np.nan
    return impossible


def _like_limits(sizes: np.ndarray, counts: np.ndarray, lowest: float, middle: float) -> np.ndarray:
    """Which sizes look like detection limits.

    A limit is round, such as 0.02 or 25, and is not alone among the usual grades. One that was converted from other
    units is not round. It needs two of three other signs: it is below 1, it recurs, and it is below every grade.
    """
    digits = np.round(sizes / 10 ** np.floor(np.log10(sizes)), 4)
    is_round = (digits % 1 == 0) | np.isin(digits, (1.5, 2.5))
    signs = np.sum([sizes < 1, counts > 1, sizes <= lowest], axis=0)
    return (is_round & ((signs > 0) | (sizes <= middle / 2))) | (signs >= 2)


def _stand_apart(values: np.ndarray, negative: np.ndarray) -> bool:
    """Whether a few negative values are far larger than the rest, or are whole numbers among decimals."""
    positive = values[values > 0]
    if not len(positive):
        return False
    only_these_are_whole = not (values[negative] % 1).any() and np.mean(positive % 1 > 0) > 0.5
    return bool(only_these_are_whole or -values[negative].min() > 10 * np.median(positive))
