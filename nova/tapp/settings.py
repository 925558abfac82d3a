"""What a run of the package is given. The package checks nothing, so this does."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.supply import Arx, ArxSupply
from estimators.tapp.words import RANGE, Floats, out_of_range, to_words
from nova.errors import InputError
from nova.tapp.algorithms import DEFAULT, Algorithm, AnyTextbook, AnyTwin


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
    algorithm: Algorithm = DEFAULT
    forgetting: float = 1.0  # a package has this or the threshold
    arx: Arx | None = None  # if h is not simply the sample before z
    whitens: bool = False  # each stage is divided by its standard deviation, and V is 1

    def __post_init__(self) -> None:
        if self.arx is None:
            check_sizes(self.r, self.s)
        check_number("the threshold", self.threshold, zero_allowed=True)
        check_number("the variance", self.variance)
        check_forgetting("the forgetting factor", self.forgetting)
        if self.p is None and self.a is not None:
            raise InputError("a starting A needs a starting P")
        for name, matrix, columns in ("A", self.a, self.r), ("P", self.p, self.s):
            if matrix is not None and np.shape(matrix) != (self.s, columns):
                raise InputError(f"the starting {name} must have {self.s} rows of {columns}")
            if matrix is not None and out_of_range(matrix).any():
                raise InputError(f"the starting {name} has a value beyond {RANGE}")

    @property
    def channels(self) -> int:
        """The values in a sample."""
        return self.r + len(self.arx.lines) if self.arx else self.s

    @property
    def minimum_norm(self) -> bool:
        return self.algorithm.minimum_norm and self.p is None

    @property
    def prior(self) -> tuple[Floats, Floats] | None:
        """The starting A and P."""
        if self.p is None:
            return None
        return np.zeros((self.s, self.r)) if self.a is None else self.a, self.p

    @property
    def setting(self) -> float:
        """Of the threshold and the forgetting factor, the one that the algorithm has."""
        return float(getattr(self, self.algorithm.setting))

    def supply(self, *, exact: bool) -> ArxSupply | None:
        return ArxSupply(self.arx, exact=exact, whitens=self.whitens) if self.arx else None

    def twin(self) -> AnyTwin:
        a, p = (None if matrix is None else to_words(matrix) for matrix in (self.a, self.p))
        try:
            twin = self.algorithm.twin(self.r, self.s, a, p)
        except ValueError:
            raise InputError(
                "the starting P is too nearly singular for 24 bits: use --engine float64, "
                "or give all the records to one run"
            ) from None
        self.algorithm.tune(twin, int(to_words(self.setting)))
        twin.variance = int(to_words(self.variance))
        return twin

    def textbook(self) -> AnyTextbook:
        try:
            textbook = self.algorithm.textbook(self.r, self.s, self.a, self.p)
        except ValueError as error:
            raise InputError(str(error)) from None
        self.algorithm.tune(textbook, self.setting)
        textbook.variance = self.variance
        return textbook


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


def check_forgetting(name: str, value: float) -> None:
    if not 0 < value <= 1:
        raise InputError(f"{name} must be above 0 and at most 1, not {value:g}")
    check_number(name, value)
