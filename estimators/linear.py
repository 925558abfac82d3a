"""The linear model that every method gives: named outputs and inputs, and a period."""

import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, column_names, named_columns
from estimators.period import SECONDS_IN, Period, period_entries
from estimators.simulation import (
    coupled_rates,
    fitted_response,
    from_rest,
    held_level,
    past_matrices,
    steady_outputs,
)
from estimators.transfer.model import (
    MARGIN,
    Mode,
    TransferFunction,
    modes_of,
)
from estimators.transfer.record import Measurements, break_marks, bridged, gap_counts
from estimators.transfer.structures import ContinuousStructure, DiscreteStructure

FORMAT, VERSION = "nova-model", 1
_TIME = re.compile(rf"[Tt]ime( ?[(\[]({'|'.join(SECONDS_IN)})[)\]])?")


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
        return steady_outputs(self, sums)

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

    def simulate(
        self,
        u: Any,
        y: ArrayLike | None = None,
        breaks: Sequence[int] = (),
        gaps: Mapping[int, int] | None = None,
    ) -> Array:
        """The outputs for these inputs: flat for one output, and else a column for each.

        `u` is an array with a column for each input, or a DataFrame or mapping with their names.
        Each experiment starts at rest with its first inputs. If there are measured outputs, in `y`
        or by name in `u`, it starts from the state that fits them best. It runs on across `gaps`,
        which map the index of a row to the number of samples that were lost just before it.
        """
        inputs = named_columns("u", u, self.inputs)
        _check_times(u, self.period, breaks)
        if y is None and set(self.outputs) <= set(column_names(u) or ()):
            y = u
        measured = None if y is None else named_columns("y", y, self.outputs)
        if measured is not None and not self.inputs:
            inputs = np.empty((len(measured), 0))
        if not len(inputs) or (measured is not None and len(measured) != len(inputs)):
            raise ValueError("u must have at least one row, and as many as any y")
        marks = break_marks(breaks, len(inputs))
        record = Measurements.of(np.zeros(len(inputs)), inputs, marks, gap_counts(gaps, marks))
        with np.errstate(all="ignore"):
            simulated = np.vstack([from_rest(self, u) for _, u in record.span.samples()])[
                record.rows
            ]
            if measured is not None:
                fitted = fitted_response(self, record, bridged(measured.T, record.rows).T)
                simulated = held_level(fitted[record.rows], simulated, record)
        return simulated[:, 0] if len(self.outputs) == 1 else simulated

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON. An interrupted write leaves any old file whole."""
        write_by_rename(path, saved_text(self))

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
                form = conversion.observer_form(
                    past_matrices(each, self.coupling), b.transpose(2, 0, 1)
                )
            forms.append(form)
        return conversion.side_by_side(forms)

    @cached_property
    def _rates(self) -> Any:
        return coupled_rates(self)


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


def write_by_rename(path: str | os.PathLike[str], text: str) -> None:
    target = Path(path).resolve()
    draft = target.with_name(f".{os.urandom(6).hex()}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _check_times(u: Any, period: Period | None, breaks: Sequence[int]) -> None:
    """Those of an index of times, or of a column such as "time (s)", must step by the period."""
    names = [name for name in column_names(u) or () if _TIME.fullmatch(name)]
    index = getattr(u, "index", None)
    if index is not None and getattr(getattr(index, "dtype", None), "kind", "") in ("M", "m"):
        times, unit = np.asarray((index - index.min()).total_seconds(), float), "s"
    else:
        try:
            times, unit = named_columns("u", u, names[:1])[:, 0], names[0][4:].strip(" ()[]")
        except (ValueError, IndexError):  # there is none, or it holds no numbers
            return
    steps = np.delete(np.diff(times), [row - 1 for row in breaks if 0 < row < len(times)])
    if not len(steps):
        return
    if not (step := float(np.median(steps))) > 0:
        raise ValueError("the times of u do not rise; put the oldest row first")
    if period and not period.agrees_with(own := Period(step, unit)):
        raise ValueError(f"the time step of u is {own}, but the model's is {period}")
