"""The steps from one discrete structure to another, and a descent by them."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from estimators.transfer.structures import DiscreteStructure

# Of a structure, given the neighbour from which it was reached. Lower is better.
Criterion = Callable[[DiscreteStructure, DiscreteStructure], float]


class Move(NamedTuple):
    """A change of structure, for one input or for all. A flag that is set is turned over."""

    input: int | None
    order: int = 0
    nb: int = 0
    nk: int = 0
    intercept: bool = False
    integrator: bool = False

    def of(self, old: DiscreteStructure, times: int) -> DiscreteStructure:
        chosen = [times * (self.input in (None, index)) for index in range(len(old.nb))]
        return DiscreteStructure(
            old.order + times * self.order,
            tuple(nb + self.nb * each for nb, each in zip(old.nb, chosen, strict=True)),
            tuple(nk + self.nk * each for nk, each in zip(old.nk, chosen, strict=True)),
            old.intercept != self.intercept,
            old.integrator != self.integrator,
        )


def delay_moves(inputs: int) -> list[Move]:
    return [Move(index, nk=change) for index in range(inputs) for change in (-1, 1)]


def all_moves(inputs: int, *, intercept: bool) -> list[Move]:
    """Those that simplify come first."""
    terms = (-1, 0), (-1, 1), (0, -1), (0, 1), (1, 0), (1, -1)
    owners = [*[None] * (inputs > 1), *range(inputs)]
    return [
        *(Move(None, order=change, nb=change) for change in (-1, -2)),
        *(Move(None, order=change) for change in (-1, 1)),
        *(Move(index, nb=nb, nk=nk) for index in owners for nb, nk in terms),
        *(Move(None, order=change, nk=-change) for change in (-1, 1)),
        *(Move(None, order=change, nb=change) for change in (1, 2)),
        Move(None, integrator=True),
        *[Move(None, intercept=True)] * intercept,
    ]


def descend(start: DiscreteStructure, score: Criterion, moves: Iterable[Move]) -> DiscreteStructure:
    """Take every move that lowers the score, in doubling strides, until none does."""
    best, lowest = start, score(start, start)
    while True:
        before = best
        for move in moves:
            times = 1
            while (found := score(trial := move.of(best, times), best)) < lowest:
                best, lowest, times = trial, found, 2 * times
        if best == before:
            return best


def scores_near(
    seeds: list[DiscreteStructure],
    criterion: Callable[[DiscreteStructure], float],
    allows: Callable[[DiscreteStructure], bool],
    moves: list[Move],
    *,
    descents: int,
    most_fits: int,
) -> dict[DiscreteStructure, float]:
    """Of every structure that descents from the best few `seeds` meet, the lowest first."""
    scores: dict[DiscreteStructure, float] = {}

    def score(structure: DiscreteStructure, _near: object = None) -> float:
        if structure not in scores and len(scores) < most_fits and allows(structure):
            scores[structure] = criterion(structure)
        return scores.get(structure, math.inf)

    for seed in sorted(seeds, key=score)[:descents]:
        descend(seed, score, moves)
    return dict(sorted(scores.items(), key=lambda item: item[1]))
