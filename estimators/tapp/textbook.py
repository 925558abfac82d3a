"""The thesis's general algorithm in float64. Numbers in brackets are its equations.

    least squares       Textbook(r, s, threshold=...)           minimum-norm start
    maximum likelihood  Textbook(r, s, variance=..., p=large)   A starts at zero
    MAP                 Textbook(r, s, variance=..., a=expected value, p=its variance)

>>> line = Textbook(1, 2, threshold=1e-6)
>>> _ = line.run([[1, 0], [1, 1], [1, 2]], [[1], [3], [5]])
>>> line.a.round(9).tolist()
[[1.0], [2.0]]
"""

import numpy as np
from numpy.typing import ArrayLike

from estimators.tapp.recursion import FloatRecursion, History
from estimators.tapp.words import Floats


class Textbook(FloatRecursion):
    """The start is minimum-norm unless `p` is given; it begins again when c'c <= `threshold`.

    `variance` is the thesis's s_k, the package's V. As in the package, the minimum-norm start
    does not use it: its s samples count as if their variance were 1.
    """

    def __init__(
        self,
        r: int,
        s: int,
        *,
        threshold: float = 1.0,
        variance: float = 1.0,
        a: ArrayLike | None = None,
        p: ArrayLike | None = None,
    ) -> None:
        super().__init__(r, s)
        self.threshold, self.variance = threshold, variance
        self._a, self._p = self._prior(a, p)
        self._q: Floats = np.zeros((s, s))
        self._remaining = s if p is None else 0

    @property
    def a(self) -> Floats:
        return self._a.copy()

    @property
    def p(self) -> Floats:
        return self._p.copy()

    @property
    def remaining(self) -> int:
        return self._remaining

    def _run(self, h: Floats, z: Floats, variances: Floats) -> History[np.float64]:
        stages, s = h.shape
        history = History(
            np.zeros((stages, s, self.r)), np.zeros((stages, s, s)), np.zeros(stages, np.bool_)
        )
        for k in range(stages):
            b = self._minimum_norm_gain(h[k]) if self._remaining else self._gain(h[k], variances[k])
            if b is None:
                self._restart()
                history.restarted[k] = True
                continue
            self._a = self._a + b[:, None] * (z[k] - h[k] @ self._a)  # (59), (62), (91)
            history.a[k], history.p[k] = self._a, self._p
        return history

    def _restart(self) -> None:
        self._a, self._p = self._prior(None, None)
        self._q = np.zeros_like(self._q)
        self._remaining = self.s

    def _minimum_norm_gain(self, h: Floats) -> Floats | None:
        c = h - self._q @ h  # (53)
        if c @ c <= self.threshold:  # (63)
            return None
        e: Floats = c / (c @ c)  # (56)
        self._q = self._q + np.outer(e, c)  # (57)
        rh = self._p @ h  # P holds the thesis's R until stage s
        self._p = (
            self._p - np.outer(rh, e) - np.outer(e, rh) + (h @ rh + 1) * np.outer(e, e)
        )  # (58)
        self._remaining -= 1
        return e

    def _gain(self, h: Floats, variance: float) -> Floats:
        ph = self._p @ h
        b: Floats = ph / (variance + h @ ph)  # (60), (90)
        self._p = self._p - b[:, None] * (h @ self._p)  # (61), (88)
        return b
