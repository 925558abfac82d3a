"""Seeded random numbers without state: a draw depends on its keys alone.

So a snapshot has no generator to store, and one channel's noise does not change when another is
read more often.
"""

import math
from functools import cache
from hashlib import blake2b

PRBS_LENGTH = 2**16 - 1


def draw(*keys: int | str) -> int:
    """128 random bits."""
    return int.from_bytes(blake2b(repr(keys).encode(), digest_size=16).digest(), "big")


def normal(*keys: int | str) -> float:
    """A standard normal number, by the Box-Muller transform."""
    first, second = divmod(draw(*keys), 2**64)
    radius = math.sqrt(-2 * math.log((first + 1) / 2**64))
    return radius * math.cos(math.tau * second / 2**64)


@cache
def prbs_bits() -> bytes:
    """One period of the maximal-length sequence of x^16 + x^14 + x^13 + x^11 + 1.

    scipy.signal has one too, but takes longer to import than a scenario takes to run.
    """
    bits, register = bytearray(), 1
    for _ in range(PRBS_LENGTH):
        bits.append(register & 1)
        register = register >> 1 ^ 0xB400 * (register & 1)
    return bytes(bits)
