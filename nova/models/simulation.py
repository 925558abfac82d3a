"""A saved model, run on the inputs of a user's file, and scored if that has the outputs too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimators.arrays import Array
from estimators.findings import Finding
from estimators.linear import LinearModel
from estimators.model_file import model_from_text
from estimators.period import Period, period_entries, time_label
from estimators.scores import Score
from estimators.simulation import from_rest, held_level
from estimators.transfer.checking.response import Response
from estimators.transfer.record import places
from nova.data.options import DataOptions
from nova.data.record import Progress, Record, no_progress
from nova.data.table import open_table
from nova.errors import InputError, RunError
from nova.files import PathLike, display_name, read_text
from nova.models.checking import check_same_period, check_size, validated
from nova.models.report import percent_text, percents, score_entries
from nova.text import counted, format_table

MAX_MODEL_BYTES = 64 << 20


def load_model(path: PathLike) -> LinearModel:
    """From the file of `--save` or `save`, or from the JSON that `identify` or `fit` printed."""
    try:
        return model_from_text(read_text(path, MAX_MODEL_BYTES, "a model"))
    except ValueError as error:
        raise InputError(f"{display_name(path)}: {error}") from None


@dataclass(frozen=True, eq=False)
class SimulatedRecord:
    model: LinearModel
    record: Record
    simulated: Array  # a column for each output
    scores: Sequence[Score | None] = ()  # if the record has the outputs
    findings: Sequence[Finding] = field(default_factory=list)

    @property
    def period(self) -> Period | None:
        return self.record.period or self.model.period

    @property
    def times(self) -> Array:
        """From 0 in each experiment, or the sample numbers if there is no period."""
        numbers = places(self.record.window(0, self.record.stop).gaps)
        starts = numbers[[0, *self.record.starts]]
        within = numbers - starts[np.searchsorted(starts, numbers, "right") - 1]
        return np.asarray(within * self.period.value if self.period else within)

    def table(self) -> tuple[list[str], Iterator[list[float]]]:
        """The header and the rows of its CSV. An output's own name is that of its simulation."""
        record = self.record
        measured = [f"{name} measured" for name in self.model.outputs if self.scores]
        header = [time_label(self.period), *self.model.inputs, *self.model.outputs, *measured]
        window = record.window(0, record.stop)
        times = [float(f"{time:.12g}") for time in self.times.tolist()]
        rows = np.column_stack([times, window.inputs, self.simulated, window.outputs])
        return header, (row.tolist() for row in rows)

    def entries(self) -> dict[str, Any]:
        outputs = self.model.outputs if self.scores else ()
        return {
            "outputs": self.model.outputs,
            "inputs": self.model.inputs,
            "samples": self.record.count,
            "experiments": self.record.experiments,
            **period_entries(self.period),
            "fit": percents(outputs, self.scores),
            "scores": dict(zip(outputs, map(score_entries, self.scores), strict=True)),
            "warnings": [str(each) for each in self.findings],
        }

    def text(self) -> str:
        record, start = self.record, "the initial state that fits best" if self.scores else "rest"
        head = f"Simulated {counted(record.count, 'sample')} of {record.name}"
        if record.experiments > 1:
            head += f" in {record.experiments:,} experiments"
        head += f", from {start}."
        header = ["output", "first", "last", "least", "greatest"]
        rows = [
            [name, *(f"{x:.6g}" for x in (y[0], y[-1], y.min(), y.max()))]
            for name, y in zip(self.model.outputs, self.simulated.T, strict=True)
        ]
        if self.scores:
            header = ["output", "fit", "rms error"]
            rows = [
                [name, percent_text(score), f"{score.rms_error:.4g}" if score else ""]
                for name, score in zip(self.model.outputs, self.scores, strict=True)
            ]
        return f"{head}\n\n{format_table(header, rows)}"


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
    if model.origin.get("verdict") == "unusable":
        options.warn(Finding("origin", "this model was judged unusable when it was saved"))
    wanted = inputs or [*model.inputs] or None
    with open_table(files, options, [wanted, None if outputs == "none" else outputs]) as table:
        driving = table.named(model.inputs) if inputs is None else table.columns(inputs)
        if outputs is not None:
            if outputs == "none" and not driving:
                raise InputError("a model without inputs needs the outputs, to start from them")
            measured = [] if outputs == "none" else table.columns(outputs)
        else:
            missing = [name for name in model.outputs if not table.has(name)]
            if 0 < len(missing) < len(model.outputs):
                text = f"it has no column {missing[0]!r}, so no output is scored"
                options.warn(Finding("unscored", text, place=table.name))
            measured = [] if missing and driving else table.named(model.outputs)
        for option, own, found in (
            ("inputs", model.inputs, driving),
            ("output", model.outputs, measured),
        ):
            if found and len(found) != len(own):
                raise InputError(
                    f"--{option} needs a column for each of {', '.join(own) or 'none'}"
                )
        record = Record(table, measured, driving, progress=progress)
        record.load(lambda _chunk: check_size(record, "simulate"))
    check_size(record, "simulate")
    check_same_period(model.period, record)
    response = validated(model, record, "simulate") if measured else None
    if response is None:
        u = record.window(0, record.stop).inputs
        simulated = model.simulate(u, None, record.starts, record.gaps).reshape(record.count, -1)
    else:
        simulated = _in_every_row(response)
    if not np.isfinite(simulated).all():
        raise RunError(f"{record.name}: the model is unstable, and its simulation overflows")
    if response is None:
        unstable = [] if model.stable else [Finding("unstable", "the model is unstable")]
        return SimulatedRecord(model, record, simulated, findings=unstable)
    return SimulatedRecord(model, record, simulated, response.scores, response.findings())


def _in_every_row(response: Response) -> Array:
    """The simulation that is scored, with the rows that a delay leaves out of it filled in."""
    held, fitted = response.record, response.simulated[response.record.rows]
    if not np.isnan(fitted).any():
        return fitted
    with np.errstate(all="ignore"):
        at_rest = np.vstack([from_rest(response.model, u) for _, u in held.span.samples()])
    return held_level(fitted, at_rest[held.rows], held)
