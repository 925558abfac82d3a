"""What the square-root estimator in float64 and its exact twin share."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.tapp.recursion import Element, History, PackageRecursion

BAD_P = "the prior P must be positive definite, by a margin that rounding cannot undo"


class _ReplayedHistory(History[Element]):
    """A stage does not need P, and P costs more than a stage. So it is found only if asked for."""

    def __init__(self, a: NDArray[Element], replay: Callable[[], NDArray[Element]]) -> None:
        self._replay: Callable[[], NDArray[Element]]
        vars(self).update(a=a, restarted=np.zeros(len(a), np.bool_), _replay=replay)

    @cached_property
    def p(self) -> NDArray[Element]:
        return self._replay()


class SquareRootRecursion(PackageRecursion[Element]):
    """It never restarts. `variance` and `forgetting` may be changed between stages.

    An undetermined row of A keeps the value that it had, and the other rows are the best for that
    value. Its row and column of P are zero.
    """

    forgetting: float

    @property
    @abstractmethod
    def undetermined(self) -> tuple[int, ...]:
        """The rows of A, from 0, that the data do not determine, or no longer do."""

    @property
    def remaining(self) -> int:
        """The number of undetermined rows: at least so many more stages are needed."""
        return len(self.undetermined)

    def _run(
        self, h: NDArray[Element], z: NDArray[Element], variances: NDArray[Element]
    ) -> History[Element]:
        factor = self._value(self.forgetting)
        if not 0 < factor <= 1:
            raise ValueError(f"the forgetting factor must be above 0 and at most 1, not {factor:g}")
        if (self._value(variances) <= 0).any():
            raise ValueError("a variance must be above zero")
        before, rows = copy(self), (h.copy(), z.copy(), variances.copy())

        def replay() -> NDArray[Element]:
            p = np.zeros((len(h), self.s, self.s), h.dtype)
            for k in range(len(h)):
                before._stages(*(part[k : k + 1] for part in rows))
                p[k] = before.p
            return p

        return _ReplayedHistory(self._stages(h, z, variances), replay)

    @abstractmethod
    def _value(self, numbers: ArrayLike) -> NDArray[np.float64]: ...

    @abstractmethod
    def _stages(
        self, h: NDArray[Element], z: NDArray[Element], variances: NDArray[Element]
    ) -> NDArray[Element]:
        """Returns A after each."""
