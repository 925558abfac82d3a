"""A saved model, run on the inputs of a user's file, and scored if that has the outputs too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.arrays import Array
from estimators.findings import Finding
from estimators.linear import LinearModel
from estimators.model_file import entries_in, linear_model
from estimators.period import Period, period_entries, time_label
from estimators.scores import Score
from estimators.simulation import from_rest, held_level
from estimators.transfer.checking.response import Response
from estimators.transfer.record import places
from nova.data.options import DataOptions
from nova.data.record import Progress, Record, no_progress
from nova.data.table import Table, open_table
from nova.errors import InputError, RunError
from nova.files import PathLike, display_name, read_text
from nova.models.checking import check_same_period, check_size, validated
from nova.models.report import percent_text, percents, score_entries
from nova.text import counted, format_table

if TYPE_CHECKING:
    from estimators.equation.model import EquationModel

MAX_MODEL_BYTES = 64 << 20
BEST_START = "the initial state that fits best"


def load_model(path: PathLike) -> "LinearModel | EquationModel":
    """From the file of `--save` or `save`, or from the JSON that `identify` or `fit` printed."""
    try:
        entries = entries_in(read_text(path, MAX_MODEL_BYTES, "a model"))
        if "equation" not in entries:
            return linear_model(entries)
        from estimators.equation.model import equation_model  # it brings scipy with it

        return equation_model(entries)
    except ValueError as error:
        raise InputError(f"{display_name(path)}: {error}") from None


@dataclass(frozen=True, eq=False)
class SimulatedRecord:
    """`u`, `simulated` and `measured` have a column for each name, or the last has none."""

    source: str
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    period: Period | None
    times: Array  # as the CSV has them
    starts: Sequence[int]  # the rows that begin an experiment, after the first
    u: Array
    simulated: Array
    measured: Array
    scores: Sequence[Score | None]  # if it has the outputs
    findings: Sequence[Finding]
    start: str  # the state that it started from, if it has one
    is_stable: bool = True

    def table(self) -> tuple[list[str], Iterator[list[float]]]:
        """The header and the rows of its CSV. An output's own name is that of its simulation."""
        measured = [f"{name} measured" for name in self.outputs if self.scores]
        header = [time_label(self.period), *self.inputs, *self.outputs, *measured]
        times = [float(f"{time:.12g}") for time in self.times.tolist()]
        rows = np.column_stack([times, self.u, self.simulated, self.measured])
        return header, (row.tolist() for row in rows)

    def entries(self) -> dict[str, Any]:
        outputs = self.outputs if self.scores else ()
        return {
            "outputs": self.outputs,
            "inputs": self.inputs,
            "samples": len(self.times),
            "experiments": len(self.starts) + 1,
            **period_entries(self.period),
            "fit": percents(outputs, self.scores),
            "scores": dict(zip(outputs, map(score_entries, self.scores), strict=True)),
            "warnings": [str(each) for each in self.findings],
        }

    def text(self) -> str:
        head = f"Simulated {counted(len(self.times), 'sample')} of {self.source}"
        if self.starts:
            head += f" in {len(self.starts) + 1:,} experiments"
        head += f", from {self.start}." if self.start else "."
        header = ["output", "first", "last", "least", "greatest"]
        rows = [
            [name, *(f"{x:.6g}" for x in (y[0], y[-1], y.min(), y.max()))]
            for name, y in zip(self.outputs, self.simulated.T, strict=True)
        ]
        if self.scores:
            header = ["output", "fit", "rms error"]
            rows = [
                [name, percent_text(score), f"{score.rms_error:.4g}" if score else ""]
                for name, score in zip(self.outputs, self.scores, strict=True)
            ]
        return f"{head}\n\n{format_table(header, rows)}"


def end_to_end(times: Array, starts: Sequence[int], step: float) -> Array:
    """For an axis: each experiment begins one step after the one before it ends."""
    steps = np.diff(times, prepend=0.0)
    steps[list(starts)] = step
    return steps.cumsum()


def chosen_columns(
    table: Table,
    names: tuple[Sequence[str], Sequence[str]],
    inputs: str | None,
    outputs: str | None,
    *,
    needs_start: bool,
) -> tuple[list[int], list[int]]:
    """Of the model's inputs, and of any outputs: by its `names`, unless the texts give others."""
    driving = table.named(names[0]) if inputs is None else table.columns(inputs)
    if outputs is not None:
        if outputs == "none" and needs_start:
            raise InputError("a model without inputs needs the outputs, to start from them")
        measured = [] if outputs == "none" else table.columns(outputs)
    else:
        missing = [name for name in names[1] if not table.has(name)]
        if 0 < len(missing) < len(names[1]):
            table.note("unscored", f"it has no column {missing[0]!r}, so no output is scored")
        measured = [] if missing and not needs_start else table.named(names[1])
    for option, own, found in zip(("inputs", "output"), names, (driving, measured), strict=True):
        if found and len(found) != len(own):
            raise InputError(f"--{option} needs a column for each of {', '.join(own) or 'none'}")
    return driving, measured


def simulate_files(
    model: LinearModel,
    files: Sequence[str],
    options: DataOptions,
    *,
    inputs: str | None = None,
    outputs: str | None = None,
    progress: Progress = no_progress,
) -> SimulatedRecord:
    """The columns have the model's names, unless `inputs` or `outputs` name others in its order."""
    wanted = inputs or [*model.inputs] or None
    with open_table(files, options, [wanted, None if outputs == "none" else outputs]) as table:
        names = model.inputs, model.outputs
        driving, measured = chosen_columns(
            table, names, inputs, outputs, needs_start=not model.inputs
        )
        record = Record(table, measured, driving, progress=progress)
        record.load(lambda _chunk: check_size(record, "simulate"))
    check_size(record, "simulate")
    check_same_period(model.period, record)
    response = validated(model, record, "simulate") if measured else None
    rows, period = record.window(0, record.stop), record.period or model.period
    if response is None:
        simulated = model.simulate(rows.inputs, None, record.starts, record.gaps)
        findings = [] if model.stable else [Finding("unstable", "the model is unstable")]
    else:
        simulated, findings = _in_every_row(response), response.findings()
    if not np.isfinite(simulated).all():
        raise RunError(f"{record.name}: the model is unstable, and its simulation overflows")
    return SimulatedRecord(
        record.name,
        model.outputs,
        model.inputs,
        period,
        times_of(record) * (period.value if period else 1),
        record.starts,
        rows.inputs,
        simulated.reshape(record.count, -1),
        rows.outputs,
        response.scores if response else (),
        findings,
        BEST_START if response else "rest",
        model.stable,
    )


def times_of(record: Record) -> Array:
    """In periods, from 0 in each experiment."""
    numbers = places(record.window(0, record.stop).gaps)
    starts = numbers[[0, *record.starts]]
    return np.asarray(numbers - starts[np.searchsorted(starts, numbers, "right") - 1], float)


def _in_every_row(response: Response) -> Array:
    """The simulation that is scored, with the rows that a delay leaves out of it filled in."""
    held, fitted = response.record, response.simulated[response.record.rows]
    if not np.isnan(fitted).any():
        return fitted
    with np.errstate(all="ignore"):
        at_rest = np.vstack([from_rest(response.model, u) for _, u in held.span.samples()])
    return held_level(fitted, at_rest[held.rows], held)
