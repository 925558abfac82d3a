"""The linear model that every method gives: named outputs and inputs, and a period."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, column_names, named_columns
from estimators.coupled import coupled_response, transition
from estimators.period import Period, period_entries
from estimators.transfer.model import (
    MARGIN,
    Mode,
    TransferFunction,
    modes_of,
    response_from_rest,
    shifted,
)
from estimators.transfer.record import Measurements, break_marks
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure

FORMAT, VERSION = "nova-model", 1


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """An equation a y = Σ b u + constant for each output, in the data's own units.

    Outputs may drive each other: `coupling[lag - 1, i, j]` times output j, that many samples ago,
    is added to the right side of equation i. The equations then have one structure.
    """

    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    period: Period | None  # None if time is counted in samples
    equations: tuple[TransferFunction, ...]
    coupling: Array | None = None
    # For each equation: of its constant, its a's, its b's and its terms in the other outputs.
    covariances: tuple[Array, ...] = ()
    operating_point: Mapping[str, float] = field(default_factory=dict)  # the record's means
    origin: Mapping[str, Any] = field(default_factory=dict)  # what made it, and from what

    def __repr__(self) -> str:
        names = f"{', '.join(self.outputs)} from {', '.join(self.inputs) or 'no input'}"
        gains = np.array2string(self.gains, formatter={"all": "{:.4g}".format}).replace("\n", "")
        return f"<LinearModel of {names}: gains {gains}, period {self.period or 'unknown'}>"

    @property
    def continuous(self) -> bool:
        return self.equations[0].continuous

    @property
    def history(self) -> int:
        """How many samples come before the first equation."""
        return max(each.structure.history for each in self.equations)

    @property
    def gains(self) -> Array:
        """A row for each output. NaN if coupled outputs integrate."""
        if self.coupling is None:
            return np.array([each.gains for each in self.equations])
        sums = np.array([[b.sum() for b in each.b] for each in self.equations])
        return self._steady(sums)

    @property
    def dead_times(self) -> Array:
        return np.array([each.dead_times for each in self.equations])

    @property
    def modes(self) -> list[Mode]:
        """The slowest first."""
        if self.coupling is not None:
            return modes_of(self._rates, self.period.value if self.period else 1.0)
        modes = [mode for each in self.equations for mode in each.modes]
        return sorted(modes, key=lambda mode: 1 / mode.time_constant)

    @property
    def stable(self) -> bool:
        """An integrator counts as stable."""
        if self.coupling is None:
            return all(each.stable for each in self.equations)
        return bool((self._rates.real < MARGIN).all())

    @property
    def integrating(self) -> bool:
        if self.coupling is None:
            return any(each.integrating for each in self.equations)
        return bool((abs(self._rates) < MARGIN).any())

    def simulate(self, u: Any, y: ArrayLike | None = None, breaks: Sequence[int] = ()) -> Array:
        """The outputs for these inputs: flat for one output, and else a column for each.

        `u` is an array with a column for each input, or a DataFrame or mapping with their names.
        Each experiment starts at rest with its first inputs. If there are measured outputs, in `y`
        or by name in `u`, it starts from the state that fits them best.
        """
        inputs = named_columns("u", u, self.inputs)
        if y is None and set(self.outputs) <= set(column_names(u) or ()):
            y = u
        measured = None if y is None else named_columns("y", y, self.outputs)
        if measured is not None and not self.inputs:
            inputs = np.empty((len(measured), 0))
        if not len(inputs) or (measured is not None and len(measured) != len(inputs)):
            raise ValueError("u must have at least one row, and as many as any y")
        record = Measurements.of(np.zeros(len(inputs)), inputs, break_marks(breaks, len(inputs)))
        with np.errstate(all="ignore"):
            simulated = np.vstack([_from_rest(self, u) for _, u in record.samples()])
            if measured is not None:
                simulated = _continued_back(
                    fitted_response(self, record, measured), simulated, record
                )
        return simulated[:, 0] if len(self.outputs) == 1 else simulated

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON. An interrupted write leaves any old file whole."""
        target = Path(path).resolve()
        draft = target.with_name(f".{os.urandom(6).hex()}.part")
        try:
            draft.write_text(saved_text(self), encoding="utf-8")
            draft.replace(target)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None

    def to_control(self) -> Any:
        """A python-control `StateSpace`, for deviations from any point of rest."""
        import control  # not a dependency

        step = 0 if self.continuous else self.period.value if self.period else True
        # python-control keeps the point for the name of a system.
        inputs, outputs = ([x.replace(".", "_") for x in xs] for xs in (self.inputs, self.outputs))
        return control.ss(*self._state_space(), step, inputs=inputs, outputs=outputs)

    def to_scipy(self) -> Any:
        """A `scipy.signal.TransferFunction` for one input and output, and else a `StateSpace`."""
        from scipy import signal  # slow to import

        if len(self.inputs) == len(self.outputs) == 1:
            return self.equations[0].to_scipy()
        if self.continuous:
            return signal.StateSpace(*self._state_space())
        return signal.StateSpace(*self._state_space(), dt=self.period.value if self.period else 1.0)

    def _state_space(self) -> tuple[Array, Array, Array, Array]:
        from estimators import conversion

        if not self.inputs:
            raise ValueError("a model without inputs has no state-space form")
        forms = []
        for each in (
            [(one,) for one in self.equations] if self.coupling is None else [self.equations]
        ):
            if self.continuous:
                form = conversion.continuous_form(
                    each[0].a, np.hstack(each[0].b), each[0].dead_times
                )
            else:
                length = max(len(b) for one in each for b in one.b)
                b = np.array([[np.pad(b, (0, length - len(b))) for b in one.b] for one in each])
                form = conversion.observer_form(_past(each, self.coupling), b.transpose(2, 0, 1))
            forms.append(form)
        return conversion.side_by_side(forms)

    def _steady(self, forcing: Array) -> Array:
        """Where coupled outputs come to rest, for each column of constant right sides."""
        if self.integrating:
            return np.full_like(forcing, np.nan)
        at_rest = np.eye(len(self.outputs)) - _past(self.equations, self.coupling).sum(axis=0)
        return np.asarray(np.linalg.solve(at_rest, forcing), float)

    @cached_property
    def _rates(self) -> Any:
        """The poles of coupled outputs in the plane of s, with time counted in samples."""
        poles = np.linalg.eigvals(transition(_past(self.equations, self.coupling))).astype(complex)
        return np.log(poles[abs(poles) > MARGIN] + 0.0)


def model_of_matrix(
    outputs: Sequence[str],
    inputs: Sequence[str],
    period: Period | None,
    structure: DiscreteStructure,
    a: Array,
    covariances: Sequence[Array] = (),
) -> LinearModel:
    """From the A of z = hᵀA, where z has the outputs, and the covariance of each column of A.

    h has all the outputs at each lag in turn, each input's terms, and any 1.
    """
    count, order = len(outputs), structure.order
    lagged = np.arange(order * count).reshape(order, count)
    linear = np.roll(np.arange(lagged.size, len(a)), structure.intercept)
    equations, reordered = [], []
    for i in range(count):
        equation = TransferFunction.of(structure, -a[lagged[:, i], i], a[linear, i])
        equations.append(replace(equation, period=period.value if period else None))
        rows = np.insert(linear, int(structure.intercept), lagged[:, i])
        rows = np.append(rows, np.delete(lagged, i, axis=1))
        signs = np.where(np.isin(rows, lagged[:, i]), -1, 1)
        if covariances:
            covariance = covariances[i][np.ix_(rows, rows)] * np.outer(signs, signs)
            reordered.append(np.pad(covariance, (int(not structure.intercept), 0)))
    coupling = a[lagged].transpose(0, 2, 1) * (1 - np.eye(count)) if count > 1 and order else None
    names = tuple(outputs), tuple(inputs)
    return LinearModel(*names, period, tuple(equations), coupling, tuple(reordered))


def fitted_response(model: LinearModel, record: Measurements, y: Array) -> Array:
    """To the inputs of `record`, from the initial states that best fit `y` in its rows.

    It is NaN in the other rows, and in those that depend on inputs from before the record.
    """
    simulated = np.full(y.shape, np.nan)
    for i, equation in enumerate(model.equations):
        known = replace(record, output=y[:, i]).skipping(equation.structure.unknown_rows)
        if len(known) and model.coupling is None:
            simulated[known.rows, i] = equation.response(known)
    if len(known) and model.coupling is not None:
        past, forcing = _past(model.equations, model.coupling), _forcing(model, known)
        simulated[known.rows] = coupled_response(past, forcing, known.bounds, y[known.rows])
    return simulated


def continued(model: LinearModel, start: Array, u: Array) -> Array:
    """The outputs of a discrete model, whose first `history` rows are `start`."""
    record = Measurements.of(np.zeros(len(u)), u, np.zeros(len(u), bool)).skipping(len(start))
    past = _past(model.equations, model.coupling)
    forcing = _forcing(model, record)
    for lag, matrix in enumerate(past, 1):  # what the rows of `start` add to the first sums
        rows = min(lag, len(forcing))
        forcing[:rows] += start[-lag:][:rows] @ matrix.T
    return np.vstack([start, coupled_response(past, forcing, record.bounds)])


def one_step(model: LinearModel, y: Array) -> Array:
    """Each row of `y` as a model without inputs predicts it from those before."""
    predicted = np.tile([each.constant for each in model.equations], (len(y), 1))
    for lag, matrix in enumerate(_past(model.equations, model.coupling), 1):
        predicted[lag:] += y[:-lag] @ matrix.T
    return predicted


def equation_entries(equation: TransferFunction) -> dict[str, Any]:
    """As the commands print it in JSON."""
    structure = equation.structure
    form: dict[str, Any] = {"a": equation.a.tolist(), "b": [b.tolist() for b in equation.b]}
    form["constant"] = equation.constant
    if isinstance(structure, ContinuousStructure):
        return {"differential_equation": form, "held": structure.held}
    orders = {"na": structure.order, "nb": structure.nb, "nk": structure.nk}
    return {"transfer_function": form, "orders": orders}


def saved_text(model: LinearModel) -> str:
    """docs/models.md describes the format."""
    equations = [
        equation_entries(each) | {"dead_times": each.dead_times, "integrating": each.integrating}
        for each in model.equations
    ]
    for entries, covariance in zip(equations, model.covariances, strict=False):
        entries["covariance"] = [
            [x if math.isfinite(x) else None for x in row] for row in covariance
        ]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "outputs": model.outputs,
        "inputs": model.inputs,
        **period_entries(model.period),
        "operating_point": dict(model.operating_point),
        "equations": equations,
        "coupling": None if model.coupling is None else model.coupling.tolist(),
        "origin": dict(model.origin),
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _past(equations: Sequence[TransferFunction], coupling: Array | None) -> Array:
    """The matrix that multiplies the outputs at each lag, on the right side."""
    order, count = max(each.structure.order for each in equations), len(equations)
    past = np.zeros((order, count, count)) if coupling is None else coupling.copy()
    for i, equation in enumerate(equations):
        past[: equation.structure.order, i, i] = -equation.a[1:]
    return past


def _forcing(model: LinearModel, record: Measurements) -> Array:
    """Σ b u + constant in each of its rows, with a column for each output."""
    forcing = np.tile([each.constant for each in model.equations], (len(record), 1))
    for i, equation in enumerate(model.equations):
        for index, b in enumerate(equation.b):
            for lag in np.flatnonzero(b).tolist():
                forcing[:, i] += b[lag] * record.delayed(index, lag)
    return forcing


def _from_rest(model: LinearModel, u: Array) -> Array:
    """At rest with the first inputs. Outputs that integrate have no such level, and start at 0."""
    record = Measurements.of(np.zeros(len(u)), u, np.zeros(len(u), bool))
    if model.coupling is not None:
        past, forcing = _past(model.equations, model.coupling), _forcing(model, record)
        levels = np.nan_to_num(model._steady(forcing[0]))
        forcing -= levels - past.sum(axis=0) @ levels
        return levels + coupled_response(past, forcing, record.bounds)
    columns, moves = [], replace(record, inputs=(u - u[0]).T.copy())
    for equation in model.equations:
        at_rest = np.append(*equation.structure.static) @ equation.a
        level = (
            0.0 if equation.integrating else equation.constant_about(-np.append(0, u[0])) / at_rest
        )
        columns.append(
            level + response_from_rest(shifted(equation, -np.append(level, u[0])), moves)
        )
    return np.column_stack(columns)


def _continued_back(fitted: Array, at_rest: Array, record: Measurements) -> Array:
    """Rows that a delay leaves out keep the level of the first row that it does not."""
    for piece in record.pieces():
        for own, other in zip(fitted[piece].T, at_rest[piece].T, strict=True):
            first = int(np.argmax(~np.isnan(own)))
            own[:] = other if np.isnan(own[first]) else np.append(own[[first] * first], own[first:])
    return fitted
