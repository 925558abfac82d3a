"""The check of an estimate against the truth: the Nova's own, or another from the same samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimators.tapp.words import Floats, to_floats
from nova.lab.bench import bench_of, fields
from nova.lab.scenario.document import Node
from nova.lab.scenario.evidence import Evidence
from nova.lab.scenario.outcome import Failure
from nova.text import format_table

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

    @classmethod
    def read(cls, node: Node) -> "EstimateCheck":
        entries = node.table(("method", "phi", "delta", "within", "beyond"))
        within, beyond = (
            entries[key].number(0) if key in entries else None for key in ("within", "beyond")
        )
        if within is None and beyond is None:
            raise node.error("give 'within', the largest error that passes, or 'beyond'")
        method = entries["method"].choice(list(METHODS)) if "method" in entries else "nova"
        return cls(node, method, _given_truth(node), within, beyond)

    def __call__(self, evidence: Evidence) -> Iterator[Failure]:
        place = self.node.place
        if evidence.last is None or evidence.last.restarted:
            yield Failure(place, "there is no estimate: the package did not complete a stage")
            return
        s, r = evidence.last.a.shape
        truth = plant_truth(evidence) if self.truth is None else self.truth
        if truth is None:
            raise self.node.error("give 'phi': there is no linear plant to take it from")
        if truth.shape not in ((r, s), (r, r)):
            rows, columns = truth.shape
            yield Failure(
                place, f"the package ran with R = {r}, S = {s}, not R = {rows}, S = {columns}"
            )
            return
        estimate = _estimate(evidence, self.method)[:, : truth.shape[1]]
        errors = evidence.errors[self.method] = estimate - truth
        row, column = np.unravel_index(np.argmax(np.abs(errors)), errors.shape)
        largest = abs(errors[row, column])
        name = element_name(int(row), int(column), r)
        subject = METHODS[self.method]
        if self.within is not None and not largest <= self.within:
            message = f"{subject} is off by {largest:.3g} in {name}, not within {self.within:g}"
            yield Failure(place, message, _side_by_side(estimate, truth))
        if self.beyond is not None and not largest > self.beyond:
            message = f"{subject} is off by only {largest:.3g}, not beyond {self.beyond:g}"
            yield Failure(place, message, _side_by_side(estimate, truth))


def element_name(row: int, column: int, r: int) -> str:
    """Of an element of [Phi Delta], which has `r` rows."""
    return f"Phi[{row + 1},{column + 1}]" if column < r else f"Delta[{row + 1},{column - r + 1}]"


def _given_truth(node: Node) -> Floats | None:
    if "phi" not in node.value:
        if "delta" in node.value:
            raise node.error("'delta' needs 'phi' beside it")
        return None

    def read(table: dict[str, object]) -> Floats:
        r = len(fields.matrix("phi", table["phi"]))
        phi = fields.matrix("phi", table["phi"], r, r)
        delta = [fields.matrix("delta", table["delta"], r)] if "delta" in table else []
        return np.hstack([phi, *delta], dtype=np.float64)

    return node.described(read)


def plant_truth(evidence: Evidence) -> Floats | None:
    """[Phi Delta] of the bench's plant; Phi alone where the package was given no inputs."""
    bench = bench_of(evidence.machine)
    if bench is None or (model := bench.setup.true_model(bench.latest_step)) is None:
        return None
    last = evidence.last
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
