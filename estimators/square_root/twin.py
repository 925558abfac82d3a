"""The exact twin of the square-root package: the same words in A and the factor after every stage.

>>> from estimators.tapp.words import to_hex, to_words
>>> twin = SquareRootTwin(1, 1)
>>> to_hex(twin.run(to_words([[3.0], [1.0], [0.25]])).a)
['40555555', '40533333']
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.square_root.kernel import STATE_WORDS, FactorKernel
from estimators.square_root.recursion import BAD_P, SquareRootRecursion
from estimators.tapp.words import ONE, Floats, Words, as_words, given_words, to_floats


class SquareRootTwin(SquareRootRecursion[np.uint32]):
    """Every number that goes in or comes out is a 32-bit word; r and s are from 1 to 8.

    Without `p` there is no prior. A twin can be copied and pickled.
    """

    forgetting: int

    def __init__(
        self,
        r: int,
        s: int,
        *,
        variance: int = ONE,
        forgetting: int = ONE,
        a: ArrayLike | None = None,
        p: ArrayLike | None = None,
    ) -> None:
        self._kernel = FactorKernel(r, s)
        self.r, self.s = r, s
        self.variance, self.forgetting = int(given_words(variance)), int(given_words(forgetting))
        prior_a, prior_p = self._prior(a, p)
        if p is not None:
            self.resume(prior_a, self.state)
            if not self._kernel.take_prior(prior_p.ravel().tolist()):
                raise ValueError(BAD_P)

    def resume(self, a: ArrayLike, state: ArrayLike) -> None:
        """Go on from the A and the `state` that a Nova holds between two stages, or after a run."""
        estimate, words = as_words(a), as_words(state)
        self._check_shape("A", estimate, self.s, self.r)
        self._check_shape("the state", words, STATE_WORDS)
        self._kernel.a = estimate.ravel().tolist() + [0] * (64 - estimate.size)
        self._kernel.state = (words & 0xFFFF).tolist()

    @property
    def a(self) -> Words:
        return np.array(self._kernel.a[: self.s * self.r], np.uint32).reshape(self.s, self.r)

    @property
    def p(self) -> Words:
        """As the package would leave it if the run ended here."""
        return np.array(self._kernel.covariance(), np.uint32).reshape(self.s, self.s)

    @property
    def state(self) -> NDArray[np.uint16]:
        """The factor and its bookkeeping: the Nova's STATE_WORDS words from the pointer Q."""
        return np.array(self._kernel.state, np.uint16)

    @property
    def undetermined(self) -> tuple[int, ...]:
        return self._kernel.undetermined()

    @property
    def flags(self) -> int:
        """The sticky flags of `arithmetic`. A stage clears that of underflow."""
        return self._kernel.unit.flags

    def __getstate__(self) -> dict[str, Any]:
        kernel = self._kernel
        return {**vars(self), "_kernel": (kernel.a[:], kernel.state[:], self.flags)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._kernel = kernel = FactorKernel(self.r, self.s)
        kernel.a, kernel.state, kernel.unit.flags = state["_kernel"]

    def _array(self, values: ArrayLike) -> Words:
        return given_words(values)

    def _value(self, numbers: ArrayLike) -> Floats:
        return to_floats(numbers)

    def _stages(self, h: Words, z: Words, variances: Words) -> Words:
        history = np.zeros(len(h) * self.s * self.r, np.uint32)
        rows = np.hstack([h, z, variances[:, None]]).ravel()
        self._kernel.run(rows.data, self.forgetting, history.data)
        return history.reshape(len(h), self.s, self.r)
