"""The small structure and the prefilter with which least squares comes nearest to given models.

The search has already told each output's response from its noise and drift. So a candidate is
judged by how its simulation follows that response, and by its gains. Least squares under the
prefilter 1/A comes near the output-error fit that has this A (Steiglitz and McBride, "A technique
for the identification of linear systems", IEEE Transactions on Automatic Control 10, 1965).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import all_pole, propagate
from estimators.sensitivity import column_sizes
from estimators.simulation import companion
from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.supply import Arx, ArxSupply
from estimators.transfer.choosing import prefilters
from estimators.transfer.choosing.averaging import PENALTY, STEADY
from estimators.transfer.choosing.neighbours import Move, all_moves, scores_near
from estimators.transfer.choosing.prefilters import Pole, Prefilter
from estimators.transfer.model import MARGIN
from estimators.transfer.record import Indexes, Measurements
from estimators.transfer.result import TransferFit
from estimators.transfer.structures import DiscreteStructure, Poles

# The work is bounded by counts and not by the clock, so that its result can be repeated.
_MOST_STRUCTURES = 150
_TUNED = 4  # structures, whose prefilters are then refined
_STRIDES = 2.0, 1.4, 1.1
_MOST_STEPS = 6  # at each stride
_ITERATIONS = 2  # of Steiglitz and McBride, for each structure
_LAST_PLACE = 2.0**-20  # of a Nova float, as a share of it at most
_RESOLUTION = 1e-3  # of an output's spread: 24 bits are trusted no further
UNSTABLE = 1000.0  # above the score of any stable candidate


class Reduced(NamedTuple):
    arx: Arx
    score: float


class Reduction:
    """Of `fits`, one for each column of `y`. `allows` says whether the machine has room."""

    def __init__(
        self,
        fits: Sequence[TransferFit],
        y: Array,
        record: Measurements,
        intercept: bool | None,
        allows: Callable[[Arx], bool],
    ) -> None:
        self._fits, self._record, self._intercept = fits, record, intercept
        self._has_room, self._terms = cache(allows), lru_cache(1)(self._terms_of)
        self._samples = np.column_stack([y, record.inputs.T[record.rows], np.ones(len(y))])
        self._follows = np.isin(record.rows, record.equations(1).rows)  # with no break or gap
        # The responses are compared at the lost samples too.
        every, known = np.arange(len(record.output)), (fit.estimation for fit in fits)
        responses = [np.interp(every, each.rows, each.simulated[each.rows]) for each in known]
        self._responses = np.column_stack([*responses, *record.inputs, np.ones(len(every))])
        self._spreads = record.centred.inputs.std(axis=1)
        self._gains = np.array([fit.gains for fit in fits])
        self._stable = all(fit.stable for fit in fits)
        self._settles = self._stable and not any(fit.integrating for fit in fits)
        # All are compared on the same rows. Before those are the responses that they start from.
        self._unknown = max(fit.structure.unknown_rows for fit in fits)
        lead = max(MAX_ORDER, *(fit.structure.order for fit in fits))
        self._skipped = self._unknown + min(lead, (record.longest - self._unknown) // 2)
        self._compared = record.span.skipping(self._skipped)
        errors = np.array([fit.estimation.rms_error for fit in fits])
        self._sizes = y.std(axis=0)
        self._noise = errors**2 + (_RESOLUTION * self._sizes) ** 2
        self._of_fits = [prefilters.with_poles(np.roots(x.a) + 0j, record.longest) for x in fits]
        self._best: tuple[float, Prefilter] = math.inf, ()  # so far
        self._tried: dict[tuple[DiscreteStructure, Prefilter], tuple[float, Poles]] = {}

    def ranked(self) -> list[Reduced]:
        """Every candidate that was tried, the best first."""
        inputs = range(len(self._spreads))
        moves = all_moves(len(inputs), intercept=self._intercept is None)
        # Where the room is full, a term can only be traded for another.
        moves += [Move(index, order=step, nb=-step) for index in inputs for step in (-1, 1)]
        scores = scores_near(
            list(filter(self._allows, dict.fromkeys(self._seeds()))),
            lambda structure: self._score(structure, self._likely_prefilter(structure)),
            self._allows,
            moves,
            descents=3,
            most_fits=_MOST_STRUCTURES,
        )
        for structure in list(dict.fromkeys(map(_plain, scores)))[:_TUNED]:
            self._tune(structure)
        found = [Reduced(self._arx(*key), score) for key, (score, _) in self._tried.items()]
        return sorted(found, key=lambda each: each.score)

    def score(self, arx: Arx, a: Array) -> float:
        """The log of the factor by which A adds to the fits' squared errors, plus a penalty."""
        return self._judged(arx, a)[0]

    def _judged(self, arx: Arx, a: Array) -> tuple[float, Poles]:
        """Its score and its poles."""
        count, bounds, past = arx.outputs, self._compared.bounds, arx.outputs * arx.na
        (channels, h, target), matrix = self._terms(arx.terms), _transition(arx, a)
        radius = abs(poles := np.linalg.eigvals(matrix) + 0j).max()
        if self._stable and radius > (1 - MARGIN if self._settles else 1 + MARGIN):
            return UNSTABLE + float(radius), poles
        states = np.zeros((len(h), len(matrix)))
        states[:, :count] = h[:, past:] @ a[past:]
        if past:
            states[bounds[:-1]] = np.hstack([target[bounds[:-1]], h[bounds[:-1], : past - count]])
            propagate(matrix, states, bounds)
        costs = np.mean((states[:, :count] - target) ** 2, axis=0)
        if self._settles:
            # A simulation hardly shows a slow mode, so the gains count too.
            sums = (channels == np.arange(count + len(arx.nb))[:, None]) @ a
            at_rest = np.linalg.inv(np.eye(count) - sums[:count].T)
            misses = (at_rest @ sums[count:].T - self._gains) * self._spreads
            # Slow poles hang on the last digits of their coefficients, which the Nova cuts off.
            cut = _LAST_PLACE * abs(at_rest) @ abs(a[:past].T) @ np.resize(self._sizes, past)
            costs += STEADY * (misses**2).sum(axis=1) + cut**2
        size = len(arx.terms) + len(arx.sections) / 2
        score = float(np.log1p(costs / self._noise).mean()) + PENALTY * size
        return score if math.isfinite(score) else math.inf, poles

    def _terms_of(self, terms: tuple[tuple[int, int], ...]) -> tuple[Indexes, Array, Array]:
        """Their channels, and the unfiltered h and z of the responses."""
        rows, (channels, lags) = self._compared.rows, np.transpose(terms)
        # Before an experiment, the inputs are taken to be at their first values.
        lags = np.minimum(lags, self._compared.positions[:, None])
        h = self._responses[rows[:, None] - lags, channels]
        return channels, h, self._responses[rows, : len(self._fits)]

    def _seeds(self) -> Iterator[DiscreteStructure]:
        """Each order with the fewest terms and with the most, at the likely delays."""
        outputs, moving = len(self._fits), self._spreads > 0
        ones, intercept = (1,) * len(moving), self._intercept is not False
        for fit in self._fits:
            assert isinstance(fit.structure, DiscreteStructure)
            yield replace(fit.structure, integrator=False)
            useful = moving & (np.array(fit.structure.nb) > 0)
            delays = fit.structure.nk, _rises(fit, self._record.longest), ones
            for nk, used in product(delays, [moving, useful]):
                for order in range(1, MAX_ORDER):
                    room = (MAX_ORDER - intercept - outputs * order) // max(used.sum(), 1)
                    for count in 1, min(room, order):
                        nb = tuple((used * count).tolist())
                        yield DiscreteStructure(order, nb, nk, intercept)
        # With many columns there is no room for all of them.
        for one, order in product(np.eye(len(moving), dtype=int).tolist(), (1, 0)):
            yield DiscreteStructure(order, tuple(one), ones, intercept)
            yield DiscreteStructure(order, tuple(one), ones, bool(self._intercept))

    def _allows(self, structure: DiscreteStructure) -> bool:
        nb = np.array(structure.nb)
        if structure.integrator or min(structure.order, *nb, *structure.nk) < 0 or not nb.any():
            return False
        return (
            not nb[self._spreads == 0].any()
            and structure.order <= self._skipped - self._unknown
            and self._has_room(arx := self._arx(_plain(structure), ()))
            and len(self._record.equations(arx.history)) >= 2 * len(arx.terms)
        )

    def _likely_prefilter(self, structure: DiscreteStructure) -> Prefilter:
        """The best of a few starts, and of the iterations from there."""
        longest = self._record.longest
        starts = [(), *((Pole(t),) for t in prefilters.LAGS if t < longest)]
        starts += [*self._of_fits, self._best[1]]
        found = [min(starts, key=lambda each: self._score(structure, each))]
        for _ in range(_ITERATIONS):
            found.append(prefilters.with_poles(self._try(structure, found[-1])[1], longest))
        return min(found, key=lambda each: self._score(structure, each))

    def _tune(self, structure: DiscreteStructure) -> None:
        """Coloured noise and missing modes bias least squares. Another filter can offset that."""

        def score(prefilter: Prefilter) -> float:
            return self._score(structure, prefilter)

        best = min((prefilter for own, prefilter in self._tried if own == structure), key=score)
        for stride in _STRIDES:
            for _ in range(_MOST_STEPS):
                other = min(prefilters.near(best, stride, self._record.longest), key=score)
                if not score(other) < score(best) - PENALTY / 10:
                    break
                best = other

    def _score(self, structure: DiscreteStructure, prefilter: Prefilter) -> float:
        return self._try(structure, prefilter)[0]

    def _try(self, structure: DiscreteStructure, prefilter: Prefilter) -> tuple[float, Poles]:
        """The estimate's score and poles, under as much of the filter as there is room for."""
        structure = _plain(structure)
        if known := self._tried.get((structure, prefilter)):
            return known
        while not self._has_room(arx := self._arx(structure, prefilter)) and prefilter:
            prefilter = prefilter[:-1]
        if (structure, prefilter) not in self._tried:
            samples = self._samples[:, : arx.outputs + len(arx.lines)]
            h, z, *_ = ArxSupply(arx, exact=False).take(samples, self._follows)
            sizes = column_sizes(h)
            scaled, _, rank, _ = np.linalg.lstsq(h / sizes, z, rcond=1e-13)
            a = scaled / sizes[:, None]
            score, poles = self._judged(arx, a)
            score = score if rank == len(a) else math.inf
            self._best = min(self._best, (score, prefilter), key=lambda each: each[0])
            self._tried[structure, prefilter] = score, poles
        return self._tried[structure, prefilter]

    def _arx(self, structure: DiscreteStructure, prefilter: Prefilter) -> Arx:
        orders = structure.order, structure.nb, structure.nk, structure.intercept
        text = ",".join(map(str, prefilter)) or None
        return Arx(len(self._fits), *orders, prefilters.sections(prefilter), text)


def _transition(arx: Arx, a: Array) -> Array:
    count = arx.outputs
    return companion(a[: count * arx.na].reshape(arx.na, count, count).transpose(0, 2, 1))


@lru_cache(1)  # each is asked for under many prefilters in a row
def _plain(structure: DiscreteStructure) -> DiscreteStructure:
    """An input that is left out has no delay to speak of."""
    delays = (nk if nb else 1 for nb, nk in zip(structure.nb, structure.nk, strict=True))
    return replace(structure, nk=tuple(delays))


def _rises(fit: TransferFit, longest: int) -> tuple[int, ...]:
    """When each impulse response reaches a third of its peak: the delay that suits a low order."""
    delays = []
    for b in fit.b:
        response = np.append(b, np.zeros(longest // 4))[None]
        all_pole(fit.a[1:].copy(), response, np.array([0, response.size]))
        delays.append(int(np.argmax(abs(response) >= abs(response).max() / 3)))
    return tuple(delays)
