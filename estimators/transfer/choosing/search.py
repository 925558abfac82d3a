"""The search for the order, the delays and the constant.

Structures are compared by their simulation error, in Schwarz's criterion. Real errors are
correlated, and a criterion that counted every row would take their slow wandering for dynamics.
So it counts the independent errors that would tell as much.
"""

import math
from dataclasses import replace
from functools import cached_property

from estimators.transfer.choosing.criterion import schwarz, size
from estimators.transfer.choosing.neighbours import all_moves, delay_moves, descend
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.estimating.delays import (
    MAX_DELAY,
    best_delays,
    likely_delays,
    longest_delay,
)
from estimators.transfer.estimating.estimation import settle_start
from estimators.transfer.estimating.refinement import best_start, reordered, started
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
        self._fits: dict[DiscreteStructure, CandidateFit] = {}
        self._exact = exact_cost(record)
        self._most_unknowns = _MOST_UNKNOWNS
        self.independent = float(len(record))
        self.moves = all_moves(len(record.inputs), intercept=intercept is None)

    @cached_property
    def ranked(self) -> list[CandidateFit]:
        """Every structure that was tried, the best first."""
        seeds = self._seeds()
        best = self._climb_from(seeds)
        # Which rows depend on inputs from before the record is judged again, by a better model.
        record = self._common_rows(best)
        # A high order's initial state can absorb those inputs and hide them. So each lower order
        # that fits as well judges too, and the fewest rows are kept.
        for structure, fit in self.best_of_each_order().items():
            if structure.order < best.structure.order and len(record) == len(record.whole):
                lower = settle_start(structure, fit.a, self.record)
                freedom = Projection(best.structure, best.a, self.record).freedom
                if lower.cost * freedom <= _AS_WELL * best.cost * lower.freedom:
                    record = min(self._common_rows(CandidateFit.of(lower)), record, key=len)
        if record.before != self.record.before or len(record) < len(self.record):
            self._use(record)
            self._climb_from([best, *seeds[:1]])
        ranked = sorted(self._fits.values(), key=self.score)
        best = ranked[0]
        # A lag far longer than the record is better called an integrator, if that fits as well.
        nearly_integrates = abs(best.poles - 1).min(initial=1) * self.record.longest < 0.3
        if nearly_integrates and not best.structure.integrator:
            start = self._fit(replace(best.structure, integrator=True), best).structure
            moves = [move for move in self.moves if not move.integrator]
            other = self._fits[descend(start, self._try, moves)]
            if self.score(other) <= self.score(best) + math.log(self.independent) + 6:
                return [other, *(fit for fit in ranked if fit.structure != other.structure)]
        return ranked

    def score(self, fit: CandidateFit) -> float:
        rows, count = len(self.record), self.independent
        states = fit.structure.order * (self.record.experiments - 1)  # of the further experiments
        variance = max(fit.cost, self._exact) / max(rows - states, 1)
        if not fit.stable:
            variance *= 4  # an unstable model must halve the error to be believed
        # The variance only makes up for what those states absorb, so each pays a penalty too.
        return schwarz(fit.structure, variance, count) + states * count / rows

    def _use(self, record: Measurements) -> None:
        if record is not self.record:
            # Fits to other rows do not compare, so they go. Half of their work still counts.
            self._most_unknowns -= min(sum(map(size, self._fits)), _MOST_UNKNOWNS) // 2
            self.record, self._fits, self._exact = record, {}, exact_cost(record)

    def _common_rows(self, fit: CandidateFit) -> Measurements:
        """The rows that this fit can explain, less two so that longer delays can compete."""
        whole = replace(self.record.whole, before="first")
        record = settle_start(fit.structure, fit.a, whole).given
        if len(record) == len(whole):
            return record
        return replace(whole, before="mean").skipping(fit.structure.history + 2)

    def _seeds(self) -> list[CandidateFit]:
        """Fits of order 2 at the likely delays. They also settle which rows are compared."""
        count, record = len(self.record.inputs), self.record
        intercept = self.intercept is not False
        likely = likely_delays(record, self.latest)
        likely += [((1,) * count, a) for _, a in likely[1::2]]
        fills = [replace(record, before=before) for before in ("first", "zero", "mean")]
        found: dict[DiscreteStructure, CandidateFit] = {}
        for delays, a in likely:
            delays = tuple(max(delay, self.soonest) for delay in delays)
            structure = DiscreteStructure(2, (2,) * count, delays, intercept)
            usable = fills[: 3 if max(delays) > 1 else 1]
            tried = [CandidateFit.of(started(structure, a, fill)) for fill in usable]
            tried += [found[structure]] if structure in found else []
            found[structure] = min(tried, key=lambda fit: fit.cost)
        seeds = [CandidateFit.of(fit.projection().minimised(1e-4, 10)) for fit in found.values()]
        self._allow_for(min(seeds, key=lambda fit: fit.cost))
        seeds.sort(key=self.score)
        # Unknown inputs from before the start can spoil so many rows that they hide a long delay.
        later = (
            started(fit.structure, fit.a, rows)
            for fit in seeds
            if len(rows := record.skipping(fit.structure.unknown_rows)) < 0.95 * len(record)
        )
        first = seeds[0].projection()
        best = min(later, key=_unexplained, default=first)
        if max(_unexplained(best), 0.01) < _unexplained(first) / 4:
            seeds.insert(0, CandidateFit.of(best))
        self._use(self._common_rows(seeds[0]))
        return seeds

    def _climb_from(self, seeds: list[CandidateFit]) -> CandidateFit:
        count = len(self.record.inputs)
        for seed in seeds[:3]:
            self._fit(seed.structure, seed)
            simplest = replace(seed.structure, order=1, nb=(1,) * count)
            self._fit(simplest, seed, fresh=True)
            for structure in simplest, replace(simplest, order=2):
                self._fit(structure, seed)
                descend(structure, self._try, delay_moves(count))
        self._raise_order()
        for _ in range(3):
            best = self._settled_best()
            delays = best_delays(self.record, best.a, best.structure.nk, self.latest)
            self._try(replace(best.structure, nk=delays), best.structure)
            for structure in list(self.best_of_each_order())[:2]:
                descend(structure, self._try, self.moves)
            if self._settled_best() is best:
                break
        return self._settled_best()

    def best_of_each_order(self) -> dict[DiscreteStructure, CandidateFit]:
        """The best first."""
        by_order: dict[int, CandidateFit] = {}
        for fit in sorted(self._fits.values(), key=self.score):
            by_order.setdefault(fit.structure.order, fit)
        return {fit.structure: fit for fit in by_order.values()}

    def _raise_order(self) -> None:
        """Each order in turn, until three in a row bring nothing, as a resonance needs two."""
        last = self._settled_best()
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

    def _settled_best(self) -> CandidateFit:
        """The best fit, under the count of independent errors that its own residuals give."""
        self.independent = len(self.record)
        best = min(self._fits.values(), key=self.score)
        for _ in range(4):
            self._allow_for(last := best)
            if (best := min(self._fits.values(), key=self.score)) is last:
                break
        return best

    def _allow_for(self, fit: CandidateFit) -> None:
        """Take the number of independent errors from the colour of this fit's errors."""
        rows = len(self.record)
        share = 1 if fit.cost <= self._exact else fit.redundancy
        # A fit absorbs the slowest of the noise, so its residuals show about half the redundancy.
        self.independent = max(rows / (2 * share - 1), min(rows, _LEAST_INDEPENDENT))

    def _fit(
        self, structure: DiscreteStructure, near: CandidateFit, *, fresh: bool = False
    ) -> CandidateFit:
        """From the poles of `near`, and if `fresh` from the usual starts too."""
        a = stabilised(structure, reordered(structure, near.structure, near.a), self.record)
        if structure.order > near.structure.order:
            tried = [started(structure, a, self.record)]
        else:
            tried = [Projection(structure, a, self.record)]
        tried += [best_start(structure, self.record)] if fresh else []
        found = [CandidateFit.of(fit.minimised(0.1 / len(self.record), 12)) for fit in tried]
        found += [self._fits[structure]] if structure in self._fits else []
        self._fits[structure] = min(found, key=lambda fit: fit.cost)
        return self._fits[structure]

    def _try(self, structure: DiscreteStructure, near: DiscreteStructure) -> float:
        if structure not in self._fits:
            spent = (
                len(self._fits) >= _MOST_FITS or sum(map(size, self._fits)) >= self._most_unknowns
            )
            if spent or not self.allows(structure):
                return math.inf
            fit, drops_constant = self._fits[near], near.intercept > structure.intercept
            if drops_constant and not Projection(near, fit.a, self.record).rests_at_zero:
                return math.inf
            self._fit(structure, fit)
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
