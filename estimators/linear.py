"""The linear model that every method gives: named outputs and inputs, and a period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.period import Period
from estimators.recurrence import propagate
from estimators.transfer.model import TransferFunction
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure


@dataclass(frozen=True, eq=False)
class LinearModel:
    """An equation a y = Σ b u + constant for each output, in the data's own units.

    Outputs may drive each other: `coupling[lag - 1, i, j]` times output j, that many samples ago,
    is added to the right side of equation i.
    """

    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    period: Period | None  # None if time is counted in samples
    equations: tuple[TransferFunction, ...]
    coupling: Array | None = None

    @staticmethod
    def of_matrix(
        outputs: Sequence[str],
        inputs: Sequence[str],
        period: Period | None,
        structure: DiscreteStructure,
        a: Array,
    ) -> "LinearModel":
        """From the A of z = hᵀA, where z has the outputs.

        h has all the outputs at each lag in turn, each input's terms, and any 1.
        """
        count, order = len(outputs), structure.order
        past = a[: order * count].reshape(order, count, count).transpose(0, 2, 1)
        rest = np.roll(a[order * count :], structure.intercept, axis=0)
        step = period.value if period else None
        equations = tuple(
            replace(TransferFunction.of(structure, -past[:, i, i], rest[:, i]), period=step)
            for i in range(count)
        )
        coupling = past * (1 - np.eye(count)) if count > 1 and order else None
        return LinearModel(tuple(outputs), tuple(inputs), period, equations, coupling)

    @property
    def history(self) -> int:
        """How many samples come before the first equation."""
        return max(each.structure.history for each in self.equations)

    def continued(self, start: Array, u: Array) -> Array:
        """The outputs of a discrete model, whose first `history` rows are `start`."""
        history, count, transition = self.history, len(self.outputs), self._transition()
        states = np.zeros((len(u) - history + 1, len(transition)))
        recent = start[::-1].ravel()[: len(transition)]
        states[0, : len(recent)] = recent
        for i, equation in enumerate(self.equations):
            states[1:, i] = equation.constant
            for signal, b in zip(u.T, equation.b, strict=True):
                states[1:, i] += np.convolve(signal, b)[history : len(u)]
        propagate(transition, states, np.array([0, len(states)]))
        return np.vstack([start, states[1:, :count]])

    def entries(self) -> dict[str, Any]:
        """Of a model with one output, as the commands print it in JSON."""
        (equation,) = self.equations
        structure = equation.structure
        form = {"a": equation.a.tolist(), "b": [b.tolist() for b in equation.b]}
        form["constant"] = equation.constant
        if isinstance(structure, ContinuousStructure):
            return {"differential_equation": form, "held": structure.held}
        orders = {"na": structure.order, "nb": structure.nb, "nk": structure.nk}
        return {"transfer_function": form, "orders": orders}

    def _transition(self) -> Array:
        """The block companion matrix, for a state of the outputs at each lag in turn."""
        count = len(self.outputs)
        order = max(1, *(each.structure.order for each in self.equations))
        past = np.zeros((order, count, count)) if self.coupling is None else self.coupling.copy()
        for i, equation in enumerate(self.equations):
            past[: equation.structure.order, i, i] = -equation.a[1:]
        return np.vstack([np.hstack(list(past)), np.eye((order - 1) * count, order * count)])
