"""Arrays of float64 to the Nova's 32-bit floating words, by truncation, and back.

>>> to_hex(to_words([1.0, -0.995]))
['41100000', 'C0FEB851']
>>> to_floats([0x41100000, 0xC1140000]).tolist()
[1.0, -1.25]
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Words = NDArray[np.uint32]
Floats = NDArray[np.float64]

ONE = 0x41100000
SMALLEST = 16.0**-65
LARGEST = 16.0**63 * (1 - 2.0**-24)
RANGE = "the Nova's range, which is 5.4E-79 to 7.2E+75"
_TAPE_ORDER = np.dtype(">u4")


def out_of_range(values: ArrayLike) -> NDArray[np.bool_]:
    """Which values no word can hold. Zero is in range."""
    size = np.abs(np.asarray(values, np.float64))
    in_range: NDArray[np.bool_] = (size == 0) | ((size >= SMALLEST) & (size < 16.0**63))
    return ~in_range


def to_words(values: ArrayLike) -> Words:
    """Truncate towards zero. ValueError if a value is out of range."""
    floats = np.asarray(values, np.float64)
    if (bad := out_of_range(floats)).any():
        raise ValueError(f"{floats[bad].flat[0]:g} is beyond {RANGE}")
    exponent = (np.frexp(floats)[1] + 3) >> 2
    fraction = np.ldexp(np.abs(floats), 24 - 4 * exponent).astype(np.uint32)
    head = (exponent + 64 + 128 * (floats < 0)).astype(np.uint32)
    return np.where(fraction == 0, np.uint32(0), head << 24 | fraction)


def to_floats(words: ArrayLike) -> Floats:
    """The exact values."""
    held = as_words(words)
    exponent = (held >> 24 & 0x7F).astype(np.int32) - 64
    size = np.ldexp((held & 0xFFFFFF).astype(np.float64), 4 * exponent - 24)
    return np.where(held >> 31, -size, size)


def as_words(words: ArrayLike) -> Words:
    """An array of words from integers. Floats are refused: they are values, and not words."""
    array = np.asarray(words)
    if array.size and array.dtype.kind not in "iu":
        raise ValueError("words are integers; to_words() makes them from numbers")
    return array.astype(np.uint32, copy=False)


def given_words(words: ArrayLike) -> Words:
    """As `as_words`, but integers that were plainly meant as values are refused too.

    Those are negative, or have no exponent: as a word, 1000 would be 3E-81.
    """
    array, held = np.asarray(words), as_words(words)
    if array.dtype != np.uint32:
        values = (held != array) | ((held != 0) & (held >> 24 == 0))
        if values.any():
            raise ValueError(
                f"{array[values].flat[0]} is no floating word; to_words() makes words from numbers"
            )
    return held


def to_hex(words: ArrayLike) -> list[str]:
    """Row by row, eight digits each."""
    return [f"{word:08X}" for word in as_words(words).flat]


def to_bytes(words: ArrayLike) -> bytes:
    """Row by row, high byte first: the order of memory and of paper tape."""
    return as_words(words).astype(_TAPE_ORDER).tobytes()


def from_bytes(data: bytes | bytearray, *shape: int) -> Words:
    return np.frombuffer(data, _TAPE_ORDER).astype(np.uint32).reshape(shape)
