"""How large each unknown may be, by dimensional analysis of the equation on the record.

Terms that are added are of about one size, a function's argument is about 1, and x' is about x
over a time. In logarithms these are linear equations for the sizes. Solved with random values from
the record, they give draws that change with its units just as the unknowns do.
"""

import math
from collections.abc import Hashable

import numpy as np
from scipy.linalg import null_space

from estimators.arrays import Array
from estimators.equation.algebra import ZERO, Expression, fold, in_order, named
from estimators.equation.series import TimeSeries
from estimators.equation.structure import Structure
from estimators.transfer.record import Indexes

_TIME, _PHASE = object(), object()
_SCATTERS = (0.0, 0.0, 1.0, 2.5)  # deviations of the logarithm of a ratio of two terms
_NEGATIVE = (0.0, 0.2, 0.5)  # chances of a minus sign. Most people write their unknowns positive


class Sizes:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        pairs = [*structure.initial.items(), *structure.loop.items()]
        pairs += zip(structure.measured, structure.predicted, strict=True)
        for state, rate in zip(structure.states, structure.rates, strict=True):
            pairs.append((named(state.name, state.order + structure.is_differential), rate))
        delays = [each.delay for each in structure.drives if each.delay]
        roots = [*delays, *(side for pair in pairs for side in pair)]
        leaves = [each.name or each for each in in_order(roots) if not each.operands]
        free = [*structure.names, *structure.computed]
        self._free, self._keys = len(free), list(dict.fromkeys([*free, _TIME, _PHASE, *leaves]))
        self._rows: list[Array] = [self._unit(None)]
        sizes = dict(zip(roots, fold(roots, self._size), strict=True))
        self._rows += [sizes[a] - sizes[b] for a, b in pairs if b is not ZERO]
        self._rows += [sizes[delay] - self._unit(_TIME) for delay in delays]
        self._outputs = np.array([sizes[each] for each in structure.measured])

    def units(self) -> Indexes:
        """For each output, the first that the equation forces to have the same unit."""
        changes = self._outputs @ null_space(np.array(self._rows))
        same = abs(changes[:, None] - changes).max(axis=2, initial=0) < 1e-9
        return np.asarray(np.argmax(same & changes.any(axis=1) | np.eye(len(same), dtype=bool), 1))

    def draws(
        self, series: TimeSeries, count: int, random: np.random.Generator
    ) -> tuple[Array, Array]:
        """Rows of unknowns, and rows of initial states, which hold only for the hidden ones."""
        rows, free = np.array(self._rows), self._free
        longest = math.log(max(series.longest / 2, 2))
        time = math.log(series.step) + random.uniform(0, longest, count)
        rest = random.choice(_SCATTERS, count) * random.normal(size=(len(rows), count))
        for row, place in np.argwhere(rows[:, free:]):
            key = self._keys[free + place]
            size = time if key is _TIME else self._known(key, series, count, random)
            rest[row] -= rows[row, free + place] * size
        sizes = dict(zip(self._keys, np.linalg.pinv(rows[:, :free]) @ rest, strict=False))
        nodes = [*self._structure.unknowns, *self._structure.states]
        logarithms = np.reshape(
            [sizes.get(x.name, time) - x.order * time for x in nodes], (-1, count)
        )
        is_negative = random.random(logarithms.shape) < random.choice(_NEGATIVE, count)
        values = np.exp(logarithms.clip(-200, 200)) * np.where(is_negative, -1, 1)
        values[[bool(each.order) for each in nodes]] = 0  # most records begin at rest
        theta, starts = np.hsplit(values.T, [len(self._structure.unknowns)])
        return theta, starts

    def _known(
        self, key: object, series: TimeSeries, count: int, random: np.random.Generator
    ) -> Array:
        """A column counts by one of its values, as in x - x0, or by a part of its range."""
        if key is _PHASE:
            return random.uniform(0, math.log(series.longest + 1), count)
        if isinstance(key, Expression):
            return np.full(count, math.log(abs(key.value)) if 0 < abs(key.value) < math.inf else 0)
        values = series.columns.get(str(key), series.times)
        values = values[np.isfinite(values)]
        if not values.any():
            return np.zeros(count)
        levels = np.log(abs(random.choice(values[values != 0], count)))
        spreads = math.log(np.ptp(values) or abs(values[0])) - random.uniform(0, 3, count)
        return np.where(random.random(count) < 0.5, levels, spreads)

    def _unit(self, key: Hashable) -> Array:
        return np.array([each == key for each in self._keys], float)

    def _size(self, node: Expression, operands: list[Array]) -> Array:
        """Its logarithm, as a weighted sum of those of the names and numbers."""
        operation = node.operation
        if not operands:
            return self._unit(node.name or node) - node.order * self._unit(_TIME)
        first, last = operands[0], operands[-1]
        if operation in ("+", "-", "min", "max"):
            if ZERO in node.operands:
                return last if node.operands[0] is ZERO else first
            self._rows.append(first - last)
            return min(operands, key=lambda size: np.count_nonzero(size[: self._free]))
        if operation in ("*", "/"):
            return first + last if operation == "*" else first - last
        if operation == "^" and node.operands[1].operation == "number":
            return first * float(np.nan_to_num(node.operands[1].value, posinf=0, neginf=0))
        if operation in ("abs", "sqrt"):
            return first if operation == "abs" else first / 2
        if operation != "sign":
            self._rows.append(last - self._unit(_PHASE) * (operation in ("sin", "cos")))
        if operation == "^" and not first[self._free :].any() and last[self._free :].any():
            self._rows.append(first)  # as in a^x
        return first if operation == "^" else 0 * first
