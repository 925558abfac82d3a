"""The exact twin of Tapp's package: the same words in A and P after every stage.

>>> from estimators.tapp.words import to_words
>>> twin = Twin(1, 1)
>>> history = twin.run(to_words([[3.0], [1.0], [0.25]]))
>>> [f"{word:08X}" for word in history.a.flat]
['40555555', '40533333']
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.tapp.kernel import Kernel
from estimators.tapp.recursion import History, PackageRecursion
from estimators.tapp.words import ONE, Words, from_bytes, given_words, to_bytes


class Twin(PackageRecursion[np.uint32]):
    """Every number that goes in or comes out is a 32-bit word; r and s are from 1 to 8.

    The start is minimum-norm unless `p` is given. `threshold` is CTHR and `variance` is V;
    both may be changed between stages. A twin can be copied and pickled.
    """

    def __init__(
        self,
        r: int,
        s: int,
        *,
        threshold: int = ONE,
        variance: int = ONE,
        a: ArrayLike | None = None,
        p: ArrayLike | None = None,
    ) -> None:
        self._kernel = Kernel(r, s)
        self.r, self.s = r, s
        self.threshold, self.variance = int(given_words(threshold)), int(given_words(variance))
        prior_a, prior_p = self._prior(a, p)
        if p is not None:
            self._kernel.set_state(to_bytes(prior_a), to_bytes(prior_p), b"")
            self._kernel.j = 0

    @property
    def a(self) -> Words:
        return from_bytes(self._kernel.get_state()[0], self.s, self.r)

    @property
    def p(self) -> Words:
        return from_bytes(self._kernel.get_state()[1], self.s, self.s)

    @property
    def remaining(self) -> int:
        return self._kernel.j

    @property
    def flags(self) -> int:
        """The sticky flags of `arithmetic`."""
        return self._kernel.unit.flags

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kernel": (self._kernel.get_state(), self.remaining, self.flags)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._kernel = Kernel(self.r, self.s)
        matrices, self._kernel.j, self._kernel.unit.flags = state["_kernel"]
        self._kernel.set_state(*matrices)

    def _array(self, values: ArrayLike) -> Words:
        return given_words(values)

    def _run(self, h: Words, z: Words, variances: Words) -> History[np.uint32]:
        a, p, restarted = self._kernel.run(
            to_bytes(h), to_bytes(z), to_bytes(variances), self.threshold
        )
        return History(
            from_bytes(a, len(h), self.s, self.r),
            from_bytes(p, len(h), self.s, self.s),
            np.frombuffer(restarted, np.bool_),
        )
