"""Sines fit as well at many frequencies and phases. These keep to the ones that were meant."""

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import Array
from estimators.equation.algebra import (
    ONE,
    ZERO,
    Expression,
    apply,
    evaluator,
    in_order,
    linear_in,
    names_in,
    substituted,
)
from estimators.equation.simulator import Simulator
from estimators.equation.structure import Structure


def _sines(structure: Structure) -> list[Expression]:
    nodes = in_order([*structure.predicted, *structure.rates])
    return [node for node in nodes if node.operation in ("sin", "cos")]


def are_aliases(simulator: Simulator, draws: Array) -> NDArray[np.bool_]:
    """For each row of unknowns, whether an angle turns by over π from one sample to the next."""
    structure, rows = simulator.structure, simulator.rows
    found = np.zeros(len(draws), bool)
    values = simulator.drives_at(rows[:: len(rows) // 200 + 1])
    samples = len(np.unique(simulator.table[:, rows, 0], axis=1).T)
    values |= dict(zip(structure.unknowns, draws.T[..., None], strict=True))
    for (angle,) in (node.operands for node in _sines(structure)):
        if set(names_in(angle)) <= values.keys() and set(names_in(angle)) & {*structure.unknowns}:
            found |= np.ptp(evaluator([angle])(values)[0], axis=-1) > np.pi * samples
    return found


def phases(structure: Structure) -> NDArray[np.bool_]:
    """The unknowns that are only ever added to an angle, or taken from it."""
    sines, signs = _sines(structure), (ZERO, ONE, apply("-", ZERO, ONE))
    whole = [*structure.predicted, *structure.rates, *structure.initial.values()]
    elsewhere = names_in(*substituted(whole, dict.fromkeys(sines, ONE)))

    def is_phase(unknown: Expression) -> bool:
        forms = [linear_in(node.operands[0], [unknown]) for node in sines]
        is_added = all(terms and terms.get(unknown, ZERO) in signs for terms in forms)
        return is_added and unknown in names_in(*sines) and unknown not in elsewhere

    return np.array([is_phase(each) for each in structure.unknowns], bool)
