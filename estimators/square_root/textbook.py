"""The square-root package's algorithm in float64: the same rules, with limits for this precision.

>>> line = SquareRootTextbook(1, 2)
>>> _ = line.step([1, 0], [1])
>>> line.undetermined
(1,)
>>> _ = line.run([[1, 1], [1, 2]], [[3], [5]])
>>> line.a.round(9).tolist(), line.undetermined
([[1.0], [2.0]], ())
"""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.square_root.recursion import BAD_P, SquareRootRecursion
from estimators.tapp.recursion import FloatRecursion
from estimators.tapp.words import Floats

# docs/square-root.md explains these four. LEVEL allows for rounding that adds up over the stages,
# as there is no wider accumulator here.
_LEVEL, _WEAK, _TINY, _CLEARLY = 2.0**-88, 2.0**64, 1e-280, 2.0**45


class SquareRootTextbook(SquareRootRecursion[np.float64], FloatRecursion):
    """Least squares, in which a row has the weight forgetting^age / variance.

    Without `p` there is no prior, and every row of A begins as zero and undetermined.
    """

    def __init__(
        self,
        r: int,
        s: int,
        *,
        variance: float = 1.0,
        forgetting: float = 1.0,
        a: ArrayLike | None = None,
        p: ArrayLike | None = None,
    ) -> None:
        super().__init__(r, s)
        self.variance, self.forgetting = variance, forgetting
        self._a, prior_p = self._prior(a, p)
        self._u: Floats = np.zeros((s, s + r))  # [U T], without the diagonal of U
        self._d = [0.0] * s
        self._n: Floats = np.zeros(s)
        self._determined = [False] * s
        if p is not None:
            for i, h in enumerate(_prior_rows(prior_p)):
                self._rotate(np.concatenate([h, h @ self._a]), 1 / h[i], 0.0)

    @property
    def a(self) -> Floats:
        return self._a.copy()

    @property
    def p(self) -> Floats:
        known = np.array(self._determined)
        inverse = self._solve(np.diag(known.astype(np.float64)))[:, known]
        return np.asarray(inverse / np.array(self._d)[known] @ inverse.T)

    @property
    def undetermined(self) -> tuple[int, ...]:
        return tuple(i for i, known in enumerate(self._determined) if not known)

    def __getstate__(self) -> dict[str, Any]:
        """So that `copy` gives an estimator of its own, as it does of a twin."""
        return {name: copy(value) for name, value in vars(self).items()}

    def _value(self, numbers: ArrayLike) -> Floats:
        return np.asarray(numbers, np.float64)

    def _stages(self, h: Floats, z: Floats, variances: Floats) -> Floats:
        history = np.zeros((len(h), self.s, self.r))
        for k, x in enumerate(np.hstack([h, z])):
            self._rotate(x, 1 / float(variances[k]), 1 - self.forgetting)
            self._a[self._determined] = self._u[self._determined, self.s :]
            history[k] = self._solve(self._a)
        return history

    def _rotate(self, x: Floats, w: float, mu: float) -> None:
        """Gentleman's (1973) Givens rotations without square roots, for x = [h z] of weight w."""
        s = self.s
        self._n = (1 - mu) * self._n + _LEVEL * w * x[:s] ** 2 + _TINY
        m = self._n.copy()
        for i in range(s):
            pivot, old, noise = float(x[i]), (1 - mu) * self._d[i], float(m[i])
            u, rest = self._u[i, i + 1 :], x[i + 1 :]
            limit = self._n[i] if old == 0 else noise if old <= _WEAK * mu * noise else 0.0
            news, d = w * pivot * pivot, old
            if news > limit:
                d = old + news
                reduced = rest - pivot * u
                if old < news:
                    u[:] = (rest - old / d * reduced) / pivot
                else:
                    u += w * pivot / d * reduced
                rest[:] = reduced
                w *= old / d
            self._d[i], self._determined[i] = d, d > noise
            if d > noise:
                within_h = u[: s - i - 1]
                m[i + 1 :] += noise * within_h * within_h

    def _solve(self, y: Floats) -> Floats:
        """U x = y, in place. An undetermined row stays."""
        for i in reversed(range(self.s - 1)):
            if self._determined[i]:
                y[i] -= self._u[i, i + 1 : self.s] @ y[i + 1 :]
        return y


def _prior_rows(p: Floats) -> Floats:
    """A lower triangle whose rows h, each with the weight 1 / h[i], hold what P says."""
    rows = p.copy()
    for i, row in enumerate(rows):
        for k in range(i):
            share, row[k] = row[k], 0.0
            row -= share * rows[k]
        pivot, row[i] = row[i], 1.0
        if pivot <= 0 or pivot * _CLEARLY <= p[i, i]:
            raise ValueError(BAD_P)
        row /= pivot
    return np.tril(rows)
