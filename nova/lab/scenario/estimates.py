"""The check of an estimate against the truth: the Nova's own, or another from the same samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimators.tapp.supply import Arx
from estimators.tapp.words import Floats, to_floats
from nova.lab.bench import Continuous, Discrete, bench_of, fields
from nova.lab.scenario.document import Node
from nova.lab.scenario.evidence import Evidence
from nova.lab.scenario.outcome import Failure
from nova.text import format_table

MAX_RESPONSE = 10_000  # samples
METHODS = {
    "nova": "the Nova's estimate",
    "ls": "the least-squares estimate",
    "la": "the least-absolute-values estimate",
}


@dataclass(frozen=True)
class EstimateCheck:
    node: Node
    method: str
    truth: Floats | None  # [Phi Delta], or Phi alone; None for that of the bench's plant
    within: float | None
    beyond: float | None
    response: int | None  # so many samples of the step response are judged, and not the elements

    @classmethod
    def read(cls, node: Node) -> "EstimateCheck":
        entries = node.table(("method", "phi", "delta", "within", "beyond", "step_response"))
        within, beyond = (
            entries[key].number(0) if key in entries else None for key in ("within", "beyond")
        )
        if within is None and beyond is None:
            raise node.error("give 'within', the largest error that passes, or 'beyond'")
        method = entries["method"].choice(list(METHODS)) if "method" in entries else "nova"
        response = None
        if "step_response" in entries:
            response = entries["step_response"].whole(1, MAX_RESPONSE)
            if "phi" in entries:
                raise node.error("give 'phi' or 'step_response', not both")
        return cls(node, method, _given_truth(node), within, beyond, response)

    def __call__(self, evidence: Evidence) -> Iterator[Failure]:
        place = self.node.place
        if evidence.last is None or evidence.last.restarted:
            yield Failure(place, "there is no estimate: the package did not complete a stage")
            return
        (s, r), structure = evidence.last.a.shape, evidence.last.structure
        if self.response:
            yield from self._judge_response(evidence, structure, self.response)
            return
        truth = plant_truth(evidence) if self.truth is None else self.truth
        if truth is None and not structure.is_first_order:
            raise self.node.error("give 'phi' or 'step_response' for a model with past samples")
        if truth is None:
            raise self.node.error("give 'phi': there is no linear plant to take it from")
        if truth.shape not in ((r, s), (r, structure.past)):
            rows, columns = truth.shape
            yield Failure(
                place, f"the package ran with R = {r}, S = {s}, not R = {rows}, S = {columns}"
            )
            return
        if self.truth is not None and len(self.node.value["phi"][0]) != structure.past:
            yield Failure(place, f"the package's Phi is {r} by {structure.past}, and 'phi' is not")
            return
        estimate = _estimate(evidence, self.method)[:, : truth.shape[1]]
        errors = evidence.errors[self.method] = estimate - truth
        row, column = np.unravel_index(np.argmax(np.abs(errors)), errors.shape)
        name = element_name(int(row), int(column), structure.past)
        yield from self._judge(abs(errors[row, column]), name, _side_by_side(estimate, truth))

    def _judge_response(self, evidence: Evidence, structure: Arx, count: int) -> Iterator[Failure]:
        truth = _plant_response(evidence, count)
        if truth is None or not truth.size:
            raise self.node.error("'step_response' needs a linear plant with an input on the bench")
        if truth.shape[1:] != (structure.outputs, len(structure.nb)):
            message = "the package was not given just the plant's outputs and inputs"
            yield Failure(self.node.place, message)
            return
        with np.errstate(all="ignore"):  # an unstable estimate is infinitely far off
            errors = _step_response(structure, _estimate(evidence, self.method), count) - truth
        errors = evidence.errors[self.method] = np.where(np.abs(errors) < 1e150, errors, np.inf)
        sample = np.abs(errors).max(axis=(1, 2)).argmax()
        yield from self._judge(np.abs(errors).max(), f"sample {sample} of its step response", "")

    def _judge(self, largest: float, name: str, detail: str) -> Iterator[Failure]:
        subject = METHODS[self.method]
        if self.within is not None and not largest <= self.within:
            message = f"{subject} is off by {largest:.3g} in {name}, not within {self.within:g}"
            yield Failure(self.node.place, message, detail)
        if self.beyond is not None and not largest > self.beyond:
            message = f"{subject} is off by only {largest:.3g}, not beyond {self.beyond:g}"
            yield Failure(self.node.place, message, detail)


def element_name(row: int, column: int, past: int) -> str:
    """Of an element of [Phi Delta], where Phi has `past` columns."""
    matrix, column = ("Phi", column) if column < past else ("Delta", column - past)
    return f"{matrix}[{row + 1},{column + 1}]"


def _step_response(structure: Arx, estimate: Floats, count: int) -> Floats:
    """By sample, output and input, for a step of 1 from rest. Any constant has no part in it."""
    r, inputs, history = structure.outputs, len(structure.nb), structure.history
    channels, lags = np.array(structure.terms).T
    samples = np.zeros((history + count, r + len(structure.lines), inputs))
    samples[history:, r : r + inputs] = np.eye(inputs)
    for k in range(history, len(samples)):
        samples[k, :r] = estimate @ samples[k - lags, channels]
    return samples[history:, :r]


def _plant_response(evidence: Evidence, count: int) -> Floats | None:
    if (bench := bench_of(evidence.machine)) is None:
        return None
    setup = bench.setup.at(bench.latest_step)
    if not isinstance(plant := setup.plant, Continuous | Discrete):
        return None
    model = replace(plant, c=None).true_model(setup.period)
    assert model
    states = _step_response(Arx.first_order(*model[1].shape), np.hstack(model), count)
    return states if plant.c is None else np.array(plant.c) @ states


def _given_truth(node: Node) -> Floats | None:
    if "phi" not in node.value:
        if "delta" in node.value:
            raise node.error("'delta' needs 'phi' beside it")
        return None

    def read(table: dict[str, object]) -> Floats:
        r, columns = np.shape(fields.matrix("phi", table["phi"]))
        phi = fields.matrix("phi", table["phi"], r, max(columns // r, 1) * r)  # a block to a lag
        delta = [fields.matrix("delta", table["delta"], r)] if "delta" in table else []
        return np.hstack([phi, *delta], dtype=np.float64)

    return node.described(read)


def plant_truth(evidence: Evidence) -> Floats | None:
    """[Phi Delta] of the bench's plant; Phi alone where the package was given no inputs."""
    last, bench = evidence.last, bench_of(evidence.machine)
    if last and not last.structure.is_first_order:
        return None
    if bench is None or (model := bench.setup.true_model(bench.latest_step)) is None:
        return None
    return model[0] if last and last.a.shape[0] == last.a.shape[1] else np.hstack(model)


def _estimate(evidence: Evidence, method: str) -> Floats:
    assert evidence.last
    if method == "nova":
        return to_floats(evidence.last.a).T
    h, z = evidence.samples()
    if method == "ls":
        return np.asarray(np.linalg.lstsq(h, z)[0].T, np.float64)
    from estimators import least_absolute

    return np.array([least_absolute(h, column).estimate for column in z.T])


def _side_by_side(estimate: Floats, truth: Floats) -> str:
    rows = [
        [label if index == 0 else "", *(f"{value:.7g}" for value in row)]
        for label, matrix in (("estimate", estimate), ("expected", truth))
        for index, row in enumerate(matrix)
    ]
    return format_table(rows[0], rows[1:])
