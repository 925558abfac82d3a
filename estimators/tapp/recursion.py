"""The calls that the float64 estimator and the exact twin share.

Both estimate A (s by r) in z' = h'A + noise, a row (h, z) at a stage. To identify
x(k) = Phi x(k-1) + Delta u(k-1), a sample is (x, u), h is one sample, z is the x of the next,
and A' is [Phi Delta].
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Element = TypeVar("Element", np.uint32, np.float64)


@dataclass(frozen=True)
class History(Generic[Element]):
    """A and P after each stage of a batch. A restart uses up its stage, and leaves zeros."""

    a: NDArray[Element]  # stages by s by r
    p: NDArray[Element]  # stages by s by s
    restarted: NDArray[np.bool_]


class PackageRecursion(ABC, Generic[Element]):
    r: int
    s: int
    variance: float

    @property
    @abstractmethod
    def a(self) -> NDArray[Element]:
        """The estimate, s by r."""

    @property
    @abstractmethod
    def p(self) -> NDArray[Element]:
        """The s by s matrix that is (H'H / V)^-1 once the start is over."""

    @property
    @abstractmethod
    def remaining(self) -> int:
        """Stages of the minimum-norm start still to do: the package's J."""

    def step(self, h: ArrayLike, z: ArrayLike, *, variance: ArrayLike | None = None) -> bool:
        """One stage. False if the minimum-norm start rejected h and began again."""
        history = self.run(np.asarray(h)[None], np.asarray(z)[None], variance=variance)
        return not history.restarted[0]

    def run(
        self, h: ArrayLike, z: ArrayLike | None = None, *, variance: ArrayLike | None = None
    ) -> History[Element]:
        """A stage for each row of h and z. Without z the rows are samples: n give n - 1 stages.

        `variance` is V for these stages only: one value, or one for each.
        A further call goes on from here, so a chunk of samples must repeat the one before it.
        """
        rows = self._array(h)
        if rows.ndim != 2 or rows.shape[1] != self.s:
            raise ValueError(f"h must have rows of s = {self.s}, but its shape is {rows.shape}")
        if z is None and self.r > self.s:
            raise ValueError(f"a sample of s = {self.s} values cannot hold r = {self.r} states")
        rows, outputs = (rows[:-1], rows[1:, : self.r]) if z is None else (rows, self._array(z))
        self._check_shape("z", outputs, len(rows), self.r)
        variances = self._array(self.variance if variance is None else variance)
        if not variances.ndim:
            variances = variances.repeat(len(rows))
        self._check_shape("variance", variances, len(rows))
        return self._run(rows, outputs, variances)

    def _prior(self, a: ArrayLike | None, p: ArrayLike | None) -> tuple[NDArray[Element], ...]:
        """Starting values of A and P: zeros where none is given."""
        if p is None and a is not None:
            raise ValueError("a prior A needs its P")
        prior_a = self._array(np.zeros((self.s, self.r), int) if a is None else a)
        prior_p = self._array(np.zeros((self.s, self.s), int) if p is None else p)
        self._check_shape("A", prior_a, self.s, self.r)
        self._check_shape("P", prior_p, self.s, self.s)
        return prior_a, prior_p

    def _check_shape(self, name: str, array: NDArray[Element], *shape: int) -> None:
        if array.shape != shape:
            raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")

    @abstractmethod
    def _array(self, values: ArrayLike) -> NDArray[Element]: ...

    @abstractmethod
    def _run(
        self, h: NDArray[Element], z: NDArray[Element], variances: NDArray[Element]
    ) -> History[Element]: ...


class FloatRecursion(PackageRecursion[np.float64]):
    """In float64 there is no largest size, and any finite value will do."""

    def __init__(self, r: int, s: int) -> None:
        if r < 1 or s < 1:
            raise ValueError(f"r and s must be at least 1, not {r} and {s}")
        self.r, self.s = r, s

    def _array(self, values: ArrayLike) -> NDArray[np.float64]:
        array = np.array(values, np.float64)
        if not np.isfinite(array).all():
            raise ValueError("a value is not finite; it would spread to the whole estimate")
        return array
