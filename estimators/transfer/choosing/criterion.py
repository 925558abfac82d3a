"""The criterion by which structures are compared."""

import math
from functools import lru_cache

import numpy as np

from estimators.transfer.estimating.delays import delay_penalty
from estimators.transfer.structures import DiscreteStructure, Structure


def schwarz(structure: DiscreteStructure, cost: float, count: float, extra: int = 0) -> float:
    """n log(cost) + k log n, plus the penalty for the delays. Lower is better.

    `cost` is the sum or the mean of the squared errors, and n = `count` of them are independent.
    k is the structure's `size`, plus any `extra` unknowns (Schwarz, "Estimating the dimension of a
    model", Annals of Statistics 6, 1978).
    """
    penalty = (size(structure) + extra) * math.log(count) + _delays_penalty(structure.nk)
    return count * math.log(cost + 1e-300) + penalty


def size(structure: Structure) -> int:
    """Its parameters and an initial state. An integrator counts as one more, not one fewer: it is
    a strong claim about the plant, and must be earned.
    """
    return 2 * structure.order + sum(structure.nb) + structure.intercept + structure.integrator


@lru_cache(1024)
def _delays_penalty(delays: tuple[int, ...]) -> float:
    return float(delay_penalty(np.array(delays)).sum())
