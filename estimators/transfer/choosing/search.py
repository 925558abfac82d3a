"""The search for the order, the delays and the constant.

Structures are compared by their simulation error, in Schwarz's criterion

    n log(mean square error) + (number of parameters) log n

Real errors are correlated, and with n the number of rows the criterion would take their slow
wandering for dynamics. So n is the number of independent errors that would tell as much.
"""

import math
from dataclasses import replace
from functools import cached_property

from estimators.transfer.choosing.neighbours import all_moves, delay_moves, descend, penalty, size
from estimators.transfer.estimating.delays import (
    MAX_DELAY,
    best_delays,
    likely_delays,
    longest_delay,
)
from estimators.transfer.estimating.estimation import settle_start
from estimators.transfer.estimating.refinement import reordered, started, starts
from estimators.transfer.estimating.uncertainty import error_covariances, redundancy
from estimators.transfer.record import Measurements
from estimators.transfer.simulation_error import Projection, exact_cost, stabilised
from estimators.transfer.structures import DiscreteStructure

MAX_ORDER = 10
MAX_TERMS = 12  # in one B
# The search is bounded by counts and not by the clock, so that its result can be repeated.
_MOST_FITS = 300
_MOST_UNKNOWNS = 4500  # in all of them together
_LARGEST_FRESH = 32  # unknowns; a larger fit starts only from the order below
_AS_WELL = 1.05  # times the mean square error
_LEAST_INDEPENDENT = 15.0
_ROWS_FOR_A_PARAMETER = 4


class OrderSearch:
    """Fits of many structures to the same rows. `intercept` is None if it is to be chosen."""

    def __init__(
        self,
        record: Measurements,
        intercept: bool | None,
        soonest: int = 0,
        latest: int = MAX_DELAY,
        highest: int = MAX_ORDER,
    ) -> None:
        self.record = record
        self.intercept = intercept
        self.soonest = soonest  # the least delay
        self.latest = min(latest, longest_delay(record))
        self._highest = highest  # order
        self._fits: dict[DiscreteStructure, Projection] = {}
        self._exact = exact_cost(record)
        self._most_unknowns = _MOST_UNKNOWNS
        self.independent = float(len(record))
        self.moves = all_moves(len(record.inputs), intercept=intercept is None)

    @cached_property
    def ranked(self) -> list[Projection]:
        """Every structure that was tried, the best first."""
        seeds = self._seeds()
        best = self._climb_from(seeds)
        # The seeds were too simple to show what came before the start; the winner can.
        record = self._common_rows(best)
        # But its initial state can hide inputs from before the start, where a lower order does not.
        for leader in self.leaders():
            if leader.order < best.structure.order and len(record) == len(record.output):
                lower = settle_start(self._fits[leader], self.record)
                if lower.cost * best.freedom <= _AS_WELL * best.cost * lower.freedom:
                    record = min(self._common_rows(lower), record, key=len)
        if record.before != self.record.before or len(record) < len(self.record):
            self._use(record)
            self._climb_from([best, *seeds[:1]])
        ranked = sorted(self._fits.values(), key=self.score)
        # A lag far longer than the record is better called an integrator, if that fits as well.
        if structure := self._integrating(ranked[0]):
            self._fit(structure, ranked[0])
            other = self._fits[
                descend(structure, self._try, [m for m in self.moves if not m.integrator])
            ]
            if self.score(other) <= self.score(ranked[0]) + math.log(self.independent) + 6:
                return [other, *(fit for fit in ranked if fit.structure != other.structure)]
        return ranked

    def score(self, fit: Projection) -> float:
        structure, count = fit.structure, self.independent
        assert isinstance(structure, DiscreteStructure)
        variance = max(fit.cost, self._exact) / max(
            fit.freedom + 2 * structure.order + len(fit.forced), 1
        )
        if fit.radius > 1 + 1e-7:
            variance *= 4  # an unstable model must halve the error to be believed
        # The variance allows for the further experiments' initial states. This makes them cost.
        states = structure.order * (self.record.experiments - 1) * count / len(self.record)
        return count * math.log(variance + 1e-300) + penalty(structure, count) + states

    def _integrating(self, fit: Projection) -> DiscreteStructure | None:
        """Its structure with an integrator, if it has a pole that is nearly one."""
        structure = fit.structure
        assert isinstance(structure, DiscreteStructure)
        near = abs(structure.poles(fit.a) - 1).min(initial=1) * self.record.longest < 0.3
        return replace(structure, integrator=True) if near and not structure.integrator else None

    def _use(self, record: Measurements) -> None:
        if record is not self.record:
            # Other rows mean a fresh start, but not a whole fresh allowance.
            self._most_unknowns -= min(sum(map(size, self._fits)), _MOST_UNKNOWNS) // 2
            self.record, self._fits, self._exact = record, {}, exact_cost(record)

    def _common_rows(self, fit: Projection) -> Measurements:
        """Rows that suit this fit, and others with slightly longer delays."""
        whole = replace(self.record.whole, before="first")
        record = settle_start(fit, whole).given
        if len(record) == len(whole):
            return record
        return replace(whole, before="mean").skipping(fit.structure.history + 2)

    def _seeds(self) -> list[Projection]:
        """Fits of order 2 at the likely delays. They also settle which rows are compared."""
        count, record = len(self.record.inputs), self.record
        intercept = self.intercept is not False
        likely = likely_delays(record, self.latest)
        likely += [((1,) * count, a) for _, a in likely[1::2]]
        found: dict[DiscreteStructure, Projection] = {}
        for delays, a in likely:
            delays = tuple(max(delay, self.soonest) for delay in delays)
            structure = DiscreteStructure(2, (2,) * count, delays, intercept)
            fills = [replace(record, before=before) for before in ("first", "zero", "mean")]
            tried = [started(structure, a, fill) for fill in fills[: 3 if max(delays) > 1 else 1]]
            tried += [found[structure]] if structure in found else []
            found[structure] = min(tried, key=lambda fit: fit.cost)
        seeds = [fit.minimised(1e-4, 10) for fit in found.values()]
        self._allow_for(min(seeds, key=lambda fit: fit.cost))
        seeds.sort(key=self.score)
        # Unknown inputs from before the start can spoil so many rows that they hide a long delay.
        later = [
            started(fit.structure, fit.a, rows)
            for fit in seeds
            if len(rows := record.skipping(fit.structure.unknown_rows)) < 0.95 * len(record)
        ]
        best = min(later, key=_unexplained, default=seeds[0])
        if max(_unexplained(best), 0.01) < _unexplained(seeds[0]) / 4:
            seeds.insert(0, best)
        self._use(self._common_rows(seeds[0]))
        return seeds

    def _climb_from(self, seeds: list[Projection]) -> Projection:
        count = len(self.record.inputs)
        for seed in seeds[:3]:
            assert isinstance(seed.structure, DiscreteStructure)
            self._fit(seed.structure, seed)
            simplest = replace(seed.structure, order=1, nb=(1,) * count)
            self._fit(simplest, seed, fresh=True)
            for structure in simplest, replace(simplest, order=2):
                self._fit(structure, seed)
                descend(structure, self._try, delay_moves(count))
        self._raise_order()
        for _ in range(3):
            best = self._settled_best()
            assert isinstance(best.structure, DiscreteStructure)
            delays = best_delays(self.record, best.a, best.structure.nk, self.latest)
            self._try(replace(best.structure, nk=delays), best.structure)
            for leader in list(self.leaders())[:2]:
                descend(leader, self._try, self.moves)
            if self._settled_best() is best:
                break
        return self._settled_best()

    def leaders(self) -> dict[DiscreteStructure, Projection]:
        """The best fit of each order, the best first."""
        leaders: dict[int, DiscreteStructure] = {}
        for structure in sorted(self._fits, key=lambda each: self.score(self._fits[each])):
            leaders.setdefault(structure.order, structure)
        return {structure: self._fits[structure] for structure in leaders.values()}

    def _raise_order(self) -> None:
        """Each order in turn, until three in a row bring nothing: a resonance takes two."""
        last = self._settled_best()
        assert isinstance(last.structure, DiscreteStructure)
        base, idle = last.structure, 0
        for order in range(2, self._highest + 1):
            for delays in dict.fromkeys([base.nk, base.earlier_delays(order // 2)]):
                nb = (order + (0 in delays),) * len(delays)
                structure = replace(base, order=order, nb=nb, nk=delays)
                if self.allows(structure):
                    fit = self._fit(structure, last, fresh=size(structure) <= _LARGEST_FRESH)
                    last = min(last, fit, key=lambda each: each.cost)
            idle = 0 if self._settled_best().structure.order == order else idle + 1
            if idle == 3 or last.cost <= self._exact:
                break

    def _settled_best(self) -> Projection:
        """The best fit, under the count of independent errors that its own residuals give."""
        self.independent = len(self.record)
        best = min(self._fits.values(), key=self.score)
        for _ in range(4):
            self._allow_for(best)
            best = min(self._fits.values(), key=self.score)
        return best

    def _allow_for(self, fit: Projection) -> None:
        rows = len(self.record)
        share = 1 if fit.cost <= self._exact else redundancy(error_covariances(fit.errors))
        # A fit absorbs the slowest of the noise, so its residuals show about half the redundancy.
        self.independent = max(rows / (2 * share - 1), min(rows, _LEAST_INDEPENDENT))

    def _fit(
        self, structure: DiscreteStructure, near: Projection, *, fresh: bool = False
    ) -> Projection:
        """From the poles of `near`, and if `fresh` from the usual starts too."""
        a = stabilised(structure, reordered(structure, near), self.record)
        if structure.order > near.structure.order:
            tried = [started(structure, a, self.record)]
        else:
            tried = [Projection(structure, a, self.record)]
        tried += starts(structure, self.record)[:1] if fresh else []
        found = [fit.minimised(0.1 / len(self.record), 12) for fit in tried]
        found += [self._fits[structure]] if structure in self._fits else []
        best = self._fits[structure] = min(found, key=lambda fit: fit.cost)
        # Half of an integrator's estimates are just unstable, and would be passed over.
        if (other := self._integrating(best)) and other not in self._fits:
            self._fit(other, best)
        return best

    def _try(self, structure: DiscreteStructure, near: DiscreteStructure) -> float:
        if structure not in self._fits:
            spent = (
                len(self._fits) >= _MOST_FITS or sum(map(size, self._fits)) >= self._most_unknowns
            )
            if spent or not self.allows(structure):
                return math.inf
            if near.intercept > structure.intercept and not self._fits[near].rests_at_zero:
                return math.inf
            self._fit(structure, self._fits[near])
        return self.score(self._fits[structure])

    def allows(self, structure: DiscreteStructure) -> bool:
        unknowns = sum(structure.nb) + 1 + structure.order * self.record.experiments
        return (
            structure.integrator <= structure.order <= self._highest
            and all(1 <= count <= MAX_TERMS for count in structure.nb)
            and all(self.soonest <= nk <= self.latest for nk in structure.nk)
            and unknowns * _ROWS_FOR_A_PARAMETER <= len(self.record)
        )


def _unexplained(fit: Projection) -> float:
    """The errors' share of what an initial state alone leaves unexplained."""
    return fit.cost / (float(fit.target.var()) * len(fit.target) + 1e-300)
