"""What a run of the package is given. The package checks nothing, so this does."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.textbook import Textbook
from estimators.tapp.twin import Twin
from estimators.tapp.words import RANGE, Floats, out_of_range, to_words
from nova.errors import InputError


@dataclass(frozen=True, eq=False)
class RunSettings:
    """R states among S values a sample; CTHR and V; and starting values, if `p` is given.

    The numbers are values, not words. The Nova and the twin get them truncated.
    """

    r: int
    s: int
    threshold: float = 1.0
    variance: float = 1.0
    a: Floats | None = None  # zeros if only p is given
    p: Floats | None = None

    def __post_init__(self) -> None:
        check_sizes(self.r, self.s)
        check_number("the threshold", self.threshold, zero_allowed=True)
        check_number("the variance", self.variance)
        if self.p is None and self.a is not None:
            raise InputError("a starting A needs a starting P")
        for name, matrix, columns in ("A", self.a, self.r), ("P", self.p, self.s):
            if matrix is not None and np.shape(matrix) != (self.s, columns):
                raise InputError(f"the starting {name} must have {self.s} rows of {columns}")
            if matrix is not None and out_of_range(matrix).any():
                raise InputError(f"the starting {name} has a value beyond {RANGE}")

    def twin(self) -> Twin:
        return Twin(
            self.r,
            self.s,
            threshold=int(to_words(self.threshold)),
            variance=int(to_words(self.variance)),
            a=None if self.a is None else to_words(self.a),
            p=None if self.p is None else to_words(self.p),
        )

    def textbook(self) -> Textbook:
        return Textbook(
            self.r, self.s, threshold=self.threshold, variance=self.variance, a=self.a, p=self.p
        )


def check_sizes(r: int, s: int, *, constant: bool = False) -> None:
    s += constant
    if r < 1:
        raise InputError(f"R is {r}: there must be at least one state")
    if r > s:
        raise InputError(f"R = {r} is above S = {s}: S counts the R states as well as the inputs")
    if s > MAX_ORDER:
        raise InputError(
            f"S = {s} is above {MAX_ORDER}: the package has room for at most {MAX_ORDER} "
            f"states and inputs together{', and the constant counts as an input' * constant}"
        )


def check_number(name: str, value: float, *, zero_allowed: bool = False) -> None:
    if not math.isfinite(value) or value < 0 or (value == 0 and not zero_allowed):
        wanted = "zero or a positive number" if zero_allowed else "a positive number"
        raise InputError(f"{name} must be {wanted}, not {value:g}")
    if out_of_range(value):
        raise InputError(f"{name} is {value:g}, beyond {RANGE}")
