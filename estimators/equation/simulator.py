"""Equations on a series: their program for the kernel, their inputs, and their simulation."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.auxiliary.filtering import spline_derivatives, thinned_knots
from estimators.equation.algebra import (
    OPERATIONS,
    ZERO,
    Expression,
    evaluator,
    fold,
    in_order,
    named,
    names_in,
)
from estimators.equation.kernel import CompiledEquation
from estimators.equation.series import TimeSeries, known
from estimators.equation.structure import Structure
from estimators.systems.element import DomainError
from estimators.systems.loops import solve_loop
from estimators.transfer.record import Indexes

_MOST_STEPS = 1000  # for one long step of the record, in usual ones
_SMOOTHING = 16  # knots in a cycle of the output, at least, for the state that a span starts from


def program_of(structure: Structure) -> CompiledEquation:
    """It shows the outputs and then the states."""
    given = [*structure.states, *structure.drives, *structure.unknowns]
    registers = {node: place for place, node in enumerate(given)}
    values = [0.0] * len(given)
    delays = [node.delay or ZERO for node in structure.drives]
    parts = [delays, [*structure.initial.values()], structure.predicted, structure.rates]
    nodes = in_order(node for part in parts for node in part)
    signals = {*structure.states, *structure.drives}
    varies = dict(zip(nodes, fold(nodes, lambda x, of: x in signals or any(of)), strict=True))
    for node in nodes:
        if node not in registers:
            registers[node] = len(values)
            values.append(node.value)

    def instructions(nodes: Sequence[Expression], *, varying: bool) -> list[list[int]]:
        return [
            [list(OPERATIONS).index(x.operation)]
            + [registers[each] for each in (x, x.operands[0], x.operands[-1])]
            for x in nodes
            if x.operands and varies[x] == varying
        ]

    code = instructions(nodes, varying=False)
    ends = [len(code)]
    for part in parts[1:]:
        code += instructions(in_order(part), varying=True)
        ends.append(len(code))
    rates = []
    for rate in structure.rates:
        rates.append(len(values) if rate in structure.states else registers[rate])
        if rate in structure.states:  # that state is about to change, so copy it, as max(x, x)
            code.append([list(OPERATIONS).index("max"), len(values), *[registers[rate]] * 2])
            values.append(0.0)
    ends[-1] = len(code)
    initial = [
        registers[structure.initial[x]] if x in structure.initial else -1 for x in structure.states
    ]
    shown = [registers[node] for node in (*structure.predicted, *structure.states)]
    signs = [x for x in in_order(structure.rates) if x.operation == "sign" and varies[x]]
    earlier = [
        registers[structure.earlier[x]] if x in structure.earlier else -1 for x in structure.drives
    ]
    lists = [[registers[node] for node in delays], earlier, initial, shown, rates]
    lists += [registers[x] for x in signs], [registers[x.operands[0]] for x in signs]
    table = np.array(code, np.intp).reshape(-1, 4)
    indexes = (np.array(each, np.intp) for each in lists)
    sections, history = np.array(ends, np.intp), structure.history
    return CompiledEquation(table, sections, np.array(values), history, *indexes)


class Simulator:
    """The inputs that are not `held` follow a cubic spline between their samples.

    `fineness` is the number of Runge-Kutta steps in a usual step of the series. With a `length`,
    each experiment is simulated in pieces of so many rows.
    """

    def __init__(
        self,
        structure: Structure,
        series: TimeSeries,
        held: frozenset[str],
        fineness: float = 1,
        length: int | None = None,
    ) -> None:
        self.structure, self.series, self.held = structure, series, held
        self.fineness, self.length = fineness, length
        self.spans = series.spans(structure.history, length)
        if not len(self.spans):
            longest, history = series.longest, structure.history
            raise ValueError(f"too few rows: {longest:,}, where the equation looks back {history}")
        self.rows = np.concatenate([np.arange(start, stop) for _, start, stop in self.spans])
        self.span_of_row = np.repeat(np.arange(len(self.spans)), np.diff(self.spans[:, 1:]).ravel())
        self.table = np.zeros((len(structure.drives), len(series), 4))
        for drive, cubics in zip(structure.drives, self.table, strict=True):
            self._fill(drive, cubics)
        usual = np.diff(series.times, append=series.times[-1]) / series.step
        self.steps = np.ceil(fineness * usual.clip(0, _MOST_STEPS) - 0.4).clip(1).astype(np.intp)
        if not structure.is_differential:
            self.steps[:] = -1
        self._program = program_of(structure)
        self._formulas = evaluator([*structure.predicted, *structure.loop.values()])

    def changed(self, **changes: Any) -> "Simulator":
        own = {name: getattr(self, name) for name in ("series", "held", "fineness", "length")}
        return Simulator(self.structure, **own | changes)

    @cached_property
    def measured(self) -> Array:
        """A column for each output, and a row for each of the `rows`."""
        return measured_outputs(self.structure, self.series).take(self.rows, axis=0)

    @property
    def unset_states(self) -> list[bool]:
        """The text's initial values do not hold for a span that begins within an experiment."""
        structure = self.structure
        is_within = bool((self.spans[:, 1] - self.spans[:, 0] > structure.history).any())
        return [is_within or state not in structure.initial for state in structure.states]

    @cached_property
    def cycle(self) -> float:
        """The samples in a cycle of the quickest output."""
        return min(map(self.series.cycle, measured_outputs(self.structure, self.series).T))

    @cached_property
    def measured_starts(self) -> Array:
        """Each span's first state as the outputs show it, and NaN for one that they do not."""
        states, first = self.structure.states, self.spans[:, 1]
        starts = np.full((len(self.spans), len(states)), np.nan)
        for drive, state in self.structure.earlier.items():
            starts[:, states.index(state)] = self.drives_at(self.spans[:, 0])[drive]
        for state, column in self.structure.sources.items():
            if column.name in self.series.columns:
                width = 1 if column.lag else self.series.width(column.name, self.cycle / _SMOOTHING)
                values = self.series.smoothed(column.name, column.order, width)
                starts[:, states.index(state)] = values[first - column.lag]
        return starts

    def run(self, theta: Array, starts: Array) -> Array:
        """The outputs and then the states at the `rows`. They are NaN after a runaway."""
        structure = self.structure
        if structure.kind == "static" and not any(each.delay for each in structure.drives):
            return self._static(theta)
        out = np.full((len(self.series), len(structure.outputs) + len(structure.states)), np.nan)
        self._program.take(np.ascontiguousarray(theta))
        arrays = self.series.times, self.table, self.steps, self.spans, np.ascontiguousarray(starts)
        with suppress(ValueError, OverflowError), np.errstate(all="ignore"):  # if interpreted
            self._program.simulate(*arrays, out)
        return out if len(self.rows) == len(out) else out[self.rows]

    def check(self, simulated: Array, circumstance: str = "") -> None:
        if (lost := ~(abs(simulated) < 1e50).all(axis=1)).any():
            cause = "runs away, or has no value," if self.structure.states else "has no value"
            place = self.series.place(int(self.rows[np.argmax(lost)]))
            raise ValueError(f"the equation {cause} at {place}{circumstance}")

    def drives_at(self, rows: Indexes | slice) -> dict[Expression, Array]:
        """As sampled, without any dead time."""
        return dict(zip(self.structure.drives, self.table[:, rows, 0], strict=True))

    def _static(self, theta: Array) -> Array:
        structure, count = self.structure, len(self.structure.outputs)
        values = self.drives_at(self.rows) | dict(zip(structure.unknowns, theta, strict=True))

        def around(looped: Array) -> Array:
            results = self._formulas(values | dict(zip(structure.loop, looped.T, strict=True)))
            return np.column_stack(np.broadcast_arrays(self.rows, *results)[1:])

        looped = np.zeros((len(self.rows), len(structure.loop)))
        for column, node in zip(looped.T, structure.loop, strict=True):
            if node.name in self.series.columns:  # a measured value picks the solution
                column[:] = np.nan_to_num(self.series.columns[node.name][self.rows])
        try:
            if structure.loop:
                looped = solve_loop("", lambda y: around(y)[:, count:], looped)
        except DomainError:
            return np.full((len(self.rows), count), np.nan)
        return around(looped)[:, :count]

    def _fill(self, drive: Expression, cubics: Array) -> None:
        series = self.series
        values = series.columns.get(drive.name, series.times)
        cubics[:, 0] = np.roll(values, drive.lag) * (not drive.order)
        moves = self.structure.is_differential or drive.delay
        if not drive.order and (drive.name in self.held or not moves):
            return
        for rows in series.experiments:
            times, own = known(series.times, values, rows)
            if len(times) > 1:
                derivatives = spline_derivatives(times, own, thinned_knots(times))
                derivatives = derivatives[np.searchsorted(times, series.times[rows])]
                for power in range(4 - drive.order):
                    cubics[rows, power] = derivatives[:, drive.order + power] / math.factorial(
                        power
                    )


def measured_outputs(structure: Structure, series: TimeSeries) -> Array:
    values = {named(name): column for name, column in series.columns.items()}
    measured = np.column_stack(evaluator(structure.measured)(values))
    for name, node, column in zip(structure.outputs, structure.measured, measured.T, strict=True):
        is_given = np.isfinite([values[each] for each in names_in(node)]).all(axis=0)
        if (lost := is_given & ~np.isfinite(column)).any():
            raise ValueError(f"{name} has no value at {series.place(int(np.argmax(lost)))}")
    return measured
