"""The figures of a finished run, by name: the columns of a sweep."""

import numpy as np

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.words import to_floats
from nova.lab.bench import bench_of
from nova.lab.scenario.estimates import METHODS, element_name, plant_truth
from nova.lab.scenario.evidence import Evidence


def measure(evidence: Evidence, *, instructions: int, seconds: float) -> dict[str, float]:
    measures: dict[str, float] = {}
    errors, last = dict(evidence.errors), evidence.last
    estimate = to_floats(last.a).T if last and not last.restarted else None
    if estimate is not None and "nova" not in errors:
        truth = plant_truth(evidence)
        if truth is not None and truth.shape == estimate.shape:
            errors = {"nova": estimate - truth, **errors}
    for method, differences in errors.items():
        suffix = _suffix(method)
        measures[f"error{suffix}"] = float(np.sum(differences**2))  # as in the thesis's Table II
        measures[f"largest_error{suffix}"] = float(np.abs(differences).max())
    measures |= {"stages": evidence.stages, "restarts": evidence.restarts}
    if bench := bench_of(evidence.machine):
        report = bench.report()
        measures |= {"clipped": sum(report.clipped.values()), "missed_ticks": report.missed_ticks}
    measures |= {"instructions": instructions, "seconds": seconds}
    if last and estimate is not None:
        for (row, column), value in np.ndenumerate(estimate):
            measures[element_name(row, column, last.structure.past)] = float(value)
    return measures


def possible_measures() -> list[str]:
    """Every name that `measure` can give. Which of them a run has is known only at its end."""
    errors = [error + _suffix(method) for method in METHODS for error in ("error", "largest_error")]
    counts = ["stages", "restarts", "clipped", "missed_ticks", "instructions", "seconds"]
    places = np.ndindex(MAX_ORDER, 2 * MAX_ORDER)
    return [*errors, *counts, *(element_name(row, column, MAX_ORDER) for row, column in places)]


def _suffix(method: str) -> str:
    return "" if method == "nova" else f"_{method}"
