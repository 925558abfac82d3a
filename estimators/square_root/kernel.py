# cython: language_level=3, annotation_typing=False, boundscheck=False, auto_pickle=False
"""The loops of the square-root package's twin, under the firmware's names and in its order.

`state` is the Nova's memory from FACTOR up to x, word for word. Plain integers here are
accumulators, of 40 bits. Use it through `twin`. The C types are in kernel.pxd.
"""

from estimators.tapp.arithmetic import UNDERFLOW, Arithmetic, load, store

STATE_WORDS = 324
# Places in the state, where each element has three words; the factor begins at 0.
_D, _N, _LINK, _X = 276, 300, 302, 324

_SIGN = 1 << 39
_ONE = 0x4110000000
_LEVEL = 0x3710000000  # 2^-40
_TINY = 0x06B0AF4800  # 1E-70
_WEAK = 0x4910000000  # 2^32
_CLEARLY = 0x4510000000  # 2^16


def _stored(accumulator: int) -> int:
    return load(store(accumulator))


def _positive(accumulator: int) -> bool:
    return 0 < accumulator < _SIGN


class FactorKernel:
    def __init__(self, r: int, s: int) -> None:
        if not (1 <= r <= 8 and 1 <= s <= 8):
            raise ValueError(f"R and S must be from 1 to 8, not {r} and {s}")
        self.unit = Arithmetic()
        self.r, self.s = r, s
        self.state = [0] * 324
        self.a, self.x, self.m = [0] * 64, [0] * 16, [0] * 8

    def take_prior(self, p: list[int]) -> bool:
        """Rotate in the rows that hold A and the words of P. False for BAD P."""
        unit, r, s = self.unit, self.r, self.s
        rows = [load(word) for word in p]
        for i in range(s):
            diagonal = rows[i * s + i]
            for k in range(i):
                share, rows[i * s + k] = rows[i * s + k], 0
                for j in range(s):
                    rows[i * s + j] = self._less(rows[i * s + j], share, rows[k * s + j])
            pivot, rows[i * s + i] = rows[i * s + i], _ONE
            margin = unit.multiply(_CLEARLY, pivot)
            if not (_positive(margin) and _positive(unit.subtract(margin, diagonal))):
                return False
            for j in range(s):
                rows[i * s + j] = _stored(unit.divide(rows[i * s + j], pivot))
        for i in range(s):
            for j in range(s):
                self.x[j] = rows[i * s + j] if j <= i else 0
            for k in range(r):
                total = 0
                for j in range(i + 1):
                    total = unit.add(total, unit.multiply(self.x[j], load(self.a[j * r + k])))
                self.x[s + k] = _stored(total)
            self._rotate(self.x[i], 0)
        return True

    def run(self, rows: memoryview, forgetting: int, history: memoryview) -> None:
        """`rows` has the words of h, z and V for each stage. `history` gets A after each."""
        r, s = self.r, self.s
        stages = len(rows) // (s + r + 1)
        if len(history) != stages * s * r:
            raise ValueError("the history must have room for each stage")
        mu = _stored(self.unit.subtract(_ONE, load(forgetting)))
        for stage in range(stages):
            first = stage * (s + r + 1)
            for j in range(s + r):
                self.x[j] = load(rows[first + j])
            self._rotate(load(rows[first + s + r]), mu)
            self._estimate()
            for j in range(s * r):
                history[stage * s * r + j] = self.a[j]
        self.unit.flags &= ~UNDERFLOW

    def covariance(self) -> list[int]:
        """The words of P, as CONCLUDE leaves them."""
        s, flags = self.s, self.unit.flags
        p = [0] * (s * s)
        for k in range(s):
            if not self.state[_LINK + 3 * k]:
                continue
            for i in range(s):
                self.x[i] = 0
            for i in range(k, -1, -1):
                self._solve(i, _ONE if i == k else 0)
            for i in range(s):
                share = self.unit.divide(_stored(self.x[i]), self._number(_D + 3 * k) ^ _SIGN)
                for j in range(s):
                    p[i * s + j] = self._less(p[i * s + j], share, _stored(self.x[j]))
        self.unit.flags = flags  # asking for P must not change the twin
        return [store(value) for value in p]

    def undetermined(self) -> tuple[int, ...]:
        return tuple([i for i in range(self.s) if not self.state[_LINK + 3 * i]])

    def _rotate(self, variance: int, mu: int) -> None:
        unit, s, width = self.unit, self.s, self.s + self.r
        w = _stored(unit.divide(_ONE, variance))
        for i in range(s):
            h, n = self.x[i], self._number(_N + 3 * i)
            noise = unit.add(unit.multiply(unit.multiply(unit.multiply(w, h), h), _LEVEL), _TINY)
            self.m[i] = _stored(unit.subtract(unit.add(noise, n), unit.multiply(n, mu)))
            self.state[_N + 3 * i] = self.m[i] >> 24
            self.state[_N + 3 * i + 1] = self.m[i] >> 8 & 0xFFFF
        for i in range(s):
            row, pivot, d = self._row(i), self.x[i], self._get(_D + 3 * i)
            d = unit.subtract(d, unit.multiply(mu, d))
            faded = unit.subtract(unit.multiply(unit.multiply(mu, _WEAK), self.m[i]), d) < _SIGN
            limit = self._number(_N + 3 * i) if d == 0 else self.m[i] if faded else 0
            gain = unit.multiply(w, pivot)
            news, form = unit.multiply(pivot, gain), 0
            if unit.subtract(limit, news) >= _SIGN:
                form = 2 if unit.subtract(d, news) >= _SIGN else 1
                total = unit.add(news, d)
                gain = unit.divide(d if form == 2 else gain, total)
                w = _stored(unit.multiply(w, unit.divide(d, total)))
                d = total
            self._put(_D + 3 * i, d)
            noise = self.m[i] if _positive(unit.subtract(d, self.m[i])) else 0
            self.state[_LINK + 3 * i] = (row - _X) & 0xFFFF if noise else 0
            for j in range(i + 1, width):
                u, old = self._get(row + 3 * j), self.x[j]
                if form:
                    self.x[j] = unit.subtract(old, unit.multiply(u, pivot))
                    change = unit.multiply(self.x[j], gain)
                    if form == 1:
                        u = unit.add(unit.subtract(u, change), unit.add(change, change))
                    else:
                        u = unit.divide(unit.subtract(old, change), pivot)
                    self._put(row + 3 * j, u)
                if j < s:
                    passed = unit.multiply(unit.multiply(noise, u), u)
                    self.m[j] = _stored(unit.add(self.m[j], passed))

    def _estimate(self) -> None:
        r, s = self.r, self.s
        for k in range(r):
            for i in range(s - 1, -1, -1):
                if self.state[_LINK + 3 * i]:
                    self._solve(i, self._get(self._row(i) + 3 * (s + k)))
                else:
                    self._solve(i, load(self.a[i * r + k]))
                self.a[i * r + k] = store(self.x[i])

    def _solve(self, i: int, y: int) -> None:
        if self.state[_LINK + 3 * i]:
            row = self._row(i)
            for j in range(i + 1, self.s):
                y = self.unit.subtract(y, self.unit.multiply(self._get(row + 3 * j), self.x[j]))
        self.x[i] = y

    def _less(self, value: int, share: int, other: int) -> int:
        return _stored(self.unit.subtract(value, self.unit.multiply(other, share)))

    def _row(self, i: int) -> int:
        """Where row i of the factor would have its column 0."""
        return 3 * (i * (self.s + self.r) - (i * (i + 1) >> 1) - i - 1)

    def _number(self, place: int) -> int:
        return load(self.state[place] << 16 | self.state[place + 1])

    def _get(self, place: int) -> int:
        return self._number(place) >> 16 << 16 | self.state[place + 2]

    def _put(self, place: int, accumulator: int) -> None:
        self.state[place] = accumulator >> 24
        self.state[place + 1] = accumulator >> 8 & 0xFFFF
        self.state[place + 2] = accumulator & 0xFFFF
