# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True, cpow=True
"""The loop that simulates an equation. Nothing here checks its arguments.

An instruction is four numbers: the operation's place in `algebra.OPERATIONS`, and the registers of
its result and of two operands. The registers begin with the states, the drives and the unknowns.
The C types are in kernel.pxd.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.arrays import Array

if TYPE_CHECKING:
    import math
else:
    from cython.cimports.libc import math

_SAME_TIME = 1e-9  # of a step: a change of a delayed input so near a sample falls on it


class CompiledEquation:
    """`code` has four parts, which end at `ends`: constants, initial values, outputs and rates.

    The lists are of registers, with -1 for none: each drive's delay, and its value before the
    record; the states' given initial values; what is shown; the rates; each sign() in those, and
    its argument.
    """

    def __init__(self, code: Any, ends: Any, registers: Array, history: int, *lists: Any) -> None:
        self.code, self.ends, self.registers, self.history = code, ends, registers, history
        self.delays, self.earlier, self.initial, self.shown, self.rates = lists[:5]
        self.signs, self.arguments = lists[5:]
        self.are_signs_held, self.first_arguments = False, np.zeros(len(self.signs))
        self.states = len(self.rates)
        self.rows = np.zeros(len(self.delays), np.intp)
        self.stages = np.zeros((4, self.states))

    def take(self, unknowns: Array) -> None:
        for i in range(unknowns.shape[0]):
            self.registers[self.states + self.rows.shape[0] + i] = unknowns[i]

    def simulate(
        self, times: Array, table: Array, steps: Any, spans: Any, starts: Array, out: Array
    ) -> None:
        """Each of `spans` has the first row of its inputs, and its own first row and end.

        `table[d, k]` is the cubic of drive d from `times[k]` on. `steps[k]` Runge-Kutta steps lead
        to the next row, and -1 stands for a difference equation. A span that runs away is left.
        """
        self.times, self.table, self.are_signs_held = times, table, False
        self._run(0, self.ends[0])
        for span in range(spans.shape[0]):
            self.first, self.last = spans[span, 0], spans[span, 2] - 1
            for d in range(self.rows.shape[0]):
                self.rows[d] = spans[span, 0] - (self.earlier[d] >= 0)
            for i in range(self.states):
                self.registers[i] = starts[span, i]
            for k in range(spans[span, 1], self.last + 1):
                self._seek(k, times[k])
                self._drive(times[k])
                if k == self.first + self.history:
                    self._run(self.ends[0], self.ends[1])
                    for i in range(self.states):
                        if self.initial[i] >= 0:
                            self.registers[i] = self.registers[self.initial[i]]
                self._run(self.ends[1], self.ends[2])
                total = 0.0
                for i in range(self.shown.shape[0]):
                    out[k, i] = self.registers[self.shown[i]]
                    total += out[k, i]
                if k == self.last or not abs(total) < 1e150:
                    break
                self._advance(k, steps[k])

    def evaluate(self, points: Array, out: Array) -> None:
        """For each row of states, drives and unknowns: the rates, and then what is shown."""
        for k in range(points.shape[0]):
            for i in range(points.shape[1]):
                self.registers[i] = points[k, i]
            self._run(0, self.ends[3])
            for i in range(self.states):
                out[k, i] = self.registers[self.rates[i]]
            for i in range(self.shown.shape[0]):
                out[k, self.states + i] = self.registers[self.shown[i]]

    def _advance(self, k: int, steps: int) -> None:
        if steps < 0:
            self._run(self.ends[2], self.ends[3])
            for i in range(self.states):
                self.stages[0, i] = self.registers[self.rates[i]]
            for i in range(self.states):
                self.registers[i] = self.stages[0, i]
            return
        now, goal = self.times[k], self.times[k + 1]
        while now < goal:
            # No step spans a change of a delayed input, so the result is smooth in its dead time.
            end = goal
            for d in range(self.rows.shape[0]):
                if self.rows[d] < k:
                    change = self.times[self.rows[d] + 1] + self.registers[self.delays[d]]
                    if now < change < end - _SAME_TIME * (goal - self.times[k]):
                        end = change
            for step in range(steps):
                if self.signs.shape[0]:
                    self._switching_step(now + step * (end - now) / steps, (end - now) / steps)
                else:
                    self._runge_kutta(now + step * (end - now) / steps, (end - now) / steps)
            now = end
            self._seek(k, now)

    def _switching_step(self, now: float, step: float) -> None:
        """Each sign() is held through a step, which is cut where the first of them changes.

        If the new sign drives its argument back, as when dry friction sticks, the step ends at the
        mix of the two courses that leaves it at zero. That is Filippov's sliding motion.
        """
        self._drive(now)
        self._run(self.ends[2], self.ends[3])
        for j in range(self.signs.shape[0]):
            self.first_arguments[j] = self.registers[self.arguments[j]]
        self._keep(2)
        self.are_signs_held = True
        self._held_step(now, step)
        for j in range(self.signs.shape[0]):
            last = self.registers[self.arguments[j]]
            if self.registers[self.signs[j]] == 0 and last != 0:
                self.registers[self.signs[j]] = 1.0 if last > 0 else -1.0
                self._mix(2, 1.0)
                self._held_step(now, step)
        first, share = -1, 2.0
        for j in range(self.signs.shape[0]):
            start, last = self.first_arguments[j], self.registers[self.arguments[j]]
            if last * self.registers[self.signs[j]] < 0 and start / (start - last) < share:
                first, share = j, start / (start - last)
        if first >= 0:
            unswitched = self.registers[self.arguments[first]]
            self._keep(3)
            self._mix(2, 1.0)
            self._runge_kutta(now, share * step)
            self.registers[self.signs[first]] *= -1
            self._held_step(now + share * step, (1 - share) * step)
            last = self.registers[self.arguments[first]]
            if last * unswitched < 0:
                self._mix(3, last / (last - unswitched))
        self.are_signs_held = False

    def _held_step(self, now: float, step: float) -> None:
        """It leaves the arguments of the signs as they are at its end."""
        self._runge_kutta(now, step)
        self._run(self.ends[2], self.ends[3])

    def _keep(self, row: int) -> None:
        for i in range(self.states):
            self.stages[row, i] = self.registers[i]

    def _mix(self, row: int, share: float) -> None:
        """Move the states by that share of the way to those that were kept."""
        for i in range(self.states):
            self.registers[i] = (1 - share) * self.registers[i] + share * self.stages[row, i]

    def _runge_kutta(self, now: float, step: float) -> None:
        """The classical step of order 4 (Abramowitz and Stegun, 25.5.10)."""
        for i in range(self.states):
            self.stages[0, i], self.stages[1, i] = self.registers[i], 0.0
        for stage in range(4):
            if stage != 2:
                self._drive(now + step * ((stage + 1) // 2) / 2)
            self._run(self.ends[2], self.ends[3])
            weight = 2.0 if 0 < stage < 3 else 1.0
            ahead = step / 2 if stage < 2 else step
            for i in range(self.states):
                rate = self.registers[self.rates[i]]
                self.stages[1, i] += weight * rate
                # Each rate has a register of its own, so the states can change as they are read.
                self.registers[i] = self.stages[0, i] + ahead * rate
        for i in range(self.states):
            self.registers[i] = self.stages[0, i] + step / 6 * self.stages[1, i]

    def _seek(self, k: int, now: float) -> None:
        """Find the row that each drive has reached, which is at most row k."""
        near = _SAME_TIME * (self.times[min(k + 1, self.last)] - self.times[k])
        for d in range(self.rows.shape[0]):
            reached = now + near - self.registers[self.delays[d]]
            while self.rows[d] < k and self.times[self.rows[d] + 1] <= reached:
                self.rows[d] += 1

    def _drive(self, now: float) -> None:
        for d in range(self.rows.shape[0]):
            k = self.rows[d]
            if k < self.first:
                self.registers[self.states + d] = self.registers[self.earlier[d]]
                continue
            x = max(now - self.registers[self.delays[d]] - self.times[k], 0.0)
            value = self.table[d, k, 2] + x * self.table[d, k, 3]
            self.registers[self.states + d] = self.table[d, k, 0] + x * (
                self.table[d, k, 1] + x * value
            )

    def _run(self, first: int, end: int) -> None:
        for at in range(first, end):
            operation = self.code[at, 0]
            a, b = self.registers[self.code[at, 2]], self.registers[self.code[at, 3]]
            if operation == 0:
                a += b
            elif operation == 1:
                a -= b
            elif operation == 2:
                a *= b
            elif operation == 3:
                a /= b
            elif operation == 8 and self.are_signs_held:
                continue
            else:
                a = _function(operation, a, b)
            self.registers[self.code[at, 1]] = a


def _function(operation: int, a: float, b: float) -> float:
    """A root of a negative number is 0, for a step may take a tank a little past empty."""
    if operation == 4:
        if b == 2 or b == 3:
            return a * a * a if b == 3 else a * a
        return 0.0 if a < 0 < b and b != math.floor(b) else math.pow(a, b)
    if operation == 5:
        return b if b < a else a
    if operation == 6:
        return b if b > a else a
    if operation == 7:
        return abs(a)
    if operation == 8:
        return 1.0 if a > 0 else -1.0 if a < 0 else a
    if operation == 9:
        return 0.0 if a < 0 else math.sqrt(a)
    if operation == 10:
        return math.exp(a)
    if operation < 13:
        return math.log(a) if operation == 11 else math.log10(a)
    if operation < 16:
        return math.sin(a) if operation == 13 else math.cos(a) if operation == 14 else math.tan(a)
    if operation < 19:
        return (
            math.asin(a) if operation == 16 else math.acos(a) if operation == 17 else math.atan(a)
        )
    return math.sinh(a) if operation == 19 else math.cosh(a) if operation == 20 else math.tanh(a)
