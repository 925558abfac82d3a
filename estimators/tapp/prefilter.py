# cython: language_level=3, annotation_typing=False, infer_types=True, auto_pickle=False
# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""The loops of `supply`: the filter of `firmware/supplies/arx.sr`, on words and in float64.

Each column of `rows` passes through the sections in turn, in place. A section is a row [g, d] of
`sections`, and does v += g (x - s) - d v; s += v; x = s. `states[column, section]` is [v, s], and
is put at rest before each row that `begins` an experiment.

Nothing here checks its arguments. The C types are in prefilter.pxd.
"""

from typing import Any

from estimators.tapp.arithmetic import Arithmetic, load, store

_FLOOR_EXPONENT = 64 - 17  # that of the firmware's FLOOR, the least number that has it
_TINY = 1e-290  # subnormal numbers are very slow


def filter_words(unit: Arithmetic, rows: Any, begins: Any, sections: Any, states: Any) -> None:
    """The states are whole accumulators: the firmware stores each as two numbers."""
    for k in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            x = load(rows[k, column])
            for i in range(sections.shape[0]):
                v = 0 if begins[k] else states[column, i, 0]
                s = 0 if begins[k] else states[column, i, 1]
                push = unit.multiply(unit.subtract(x, s), load(sections[i, 0]))
                v = unit.subtract(v, unit.multiply(load(sections[i, 1]), v))
                states[column, i, 0] = v = _cut_off(unit.add(push, v))
                states[column, i, 1] = x = _cut_off(unit.add(v, s))
            rows[k, column] = store(x)


def _cut_off(accumulator: int) -> int:
    return accumulator if accumulator >> 32 & 0x7F >= _FLOOR_EXPONENT else 0


def divide_words(unit: Arithmetic, rows: Any, divisors: Any) -> None:
    """Each row by its own divisor."""
    for k in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            rows[k, column] = store(unit.divide(load(rows[k, column]), load(divisors[k])))


def filter_floats(rows: Any, begins: Any, sections: Any, states: Any) -> None:
    for k in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            x = rows[k, column]
            for i in range(sections.shape[0]):
                v = 0.0 if begins[k] else states[column, i, 0]
                s = 0.0 if begins[k] else states[column, i, 1]
                v = sections[i, 0] * (x - s) + (v - sections[i, 1] * v)
                states[column, i, 0] = v = 0.0 if abs(v) < _TINY else v
                states[column, i, 1] = x = 0.0 if abs(s + v) < _TINY else s + v
            rows[k, column] = x
