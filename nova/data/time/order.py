"""One file's rows in time order and one period apart, with a mark at each new experiment.

The period is known only when the last row has been seen, and that row may be the oldest. So the
rows are parsed once into a temporary file, and each pass reads them from there.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.findings import Finding, Severity
from nova.data.chunks import BREAK, MISSING, Rows, regrouped
from nova.data.notes import Notes, Place
from nova.data.options import DataOptions
from nova.data.store import RowStore
from nova.data.time.column import TimeColumn, TimeEvidence
from nova.data.time.gaps import SHORT_GAP, lost_in, with_gaps_counted
from nova.data.time.resampling import resampled
from nova.data.time.rounding import find_tick, period_of_few_digits
from nova.data.time.steps import (
    JITTER,
    StepCounts,
    conflicts_of,
    keeps_one_step,
    made_up,
    rounded,
    steps_of,
    unwrapped,
)
from nova.errors import InputError
from nova.text import counted

MAX_UPSAMPLING = 100
_COUNTER_BITS = 8, 15, 16, 24, 31, 32
_ROWS_AT_ONCE = 8_192
_WINDOW = 32  # steps, over which jitter averages out and a change of rate does not
_DRIFT = 0.04  # of the period, over a window: a warning, and at twice as much an error
_IGNORE = "--time none takes the rows as evenly spaced"
_AS_EVEN = "they are taken as even, but --resample would interpolate"
_UNEVEN = f"--resample interpolates onto even steps, and {_IGNORE}"


class TimeOrder:
    def __init__(
        self,
        pieces: Iterable[Rows],
        column: TimeColumn,
        options: DataOptions,
        place: Place,
    ) -> None:
        self._column, self._options, self._place_of_cell = column, options, place
        self._keep(pieces)
        self._start = self._place(int(next(self._store.forward()).lines[0]))
        self._wraps = self._unwrap()
        self.period: float | None = None  # valid after a pass
        self.is_time = self._is_time()

    def _keep(self, pieces: Iterable[Rows]) -> None:
        self._store, self._counts = RowStore(), StepCounts()
        for rows in pieces:
            self._store.add(rows)
            self._counts.add(rows)
        self._steps = self._counts.summary()

    def _unwrap(self) -> bool:
        """Whether the time is a counter that overflows with an unbroken step. It then runs on."""
        step, backward = self._column.step, self._steps.backward
        span = next((2**bits for bits in _COUNTER_BITS if 2**bits > self._counts.largest), 0)
        if not backward or self._column.stamps or not 1 <= abs(step) < span / 16:
            return False
        first, last = next(self._store.forward()).times[0], next(self._store.backward()).times[0]
        if abs(last - first + step) > span - abs(step) / 10:
            return False  # runs that are all of 0 to 255 are rather experiments of that length
        self._keep(unwrapped(self._store.forward(), step, span * np.sign(step)))
        return self._steps.backward < backward

    def at_own_times(self, *, splits_at_gaps: bool) -> Iterator[Rows] | None:
        """However uneven they are. None if they are no clock's, or rounded and so no better."""
        steps, column = self._steps, self._column
        if not (self.is_time and steps.forward) or column.evidence <= TimeEvidence.EVEN:
            return None
        is_rounded = self._tick or period_of_few_digits(steps, self._stored)
        if self._counts.timeless or (is_rounded and not self._options.time):
            return None
        self._say_how_it_is_read()
        self.period = steps.period()
        # Where the samples thin out, as after a dose, a long step is no gap.
        longest = (SHORT_GAP + 1.5) * steps.quantile(0.9) if splits_at_gaps else np.inf
        return (rows for rows, _ in self._marked(0, longest, jumps=True))

    def _say_how_it_is_read(self) -> None:
        counts, steps, column = self._counts, self._steps, self._column
        if counts.timeless and not (column.is_guess and self._options.resample is None):
            raise InputError(
                f"{self._place(counts.timeless)}: the time is missing or cannot be read; "
                f"--missing break leaves the row out, and {_IGNORE}"
            )
        if steps.descending and not steps.is_disordered:
            self._note("order", "the newest row is first; they are read in time order")
        if column.may_be_minutes:
            remedy = "name it mm:ss if it is minutes and seconds"
            self._warn("clock", "it is read as hours and minutes", remedy, self._start)
        if self._wraps:
            self._note("wrap", "it overflows as a counter does, and is read on")
        if column.stamps and column.stamps.clock_changes:
            self._note("summer time", "it changes by an hour when the clocks did, and is read on")
        if column.stamps and column.stamps.has_tags:
            self._note(
                "tags", "only its clock can be read, so any new date is taken as the next day"
            )

    def rows(self) -> Iterator[Rows]:
        counts, steps, column = self._counts, self._steps, self._column
        if not self.is_time:
            return self._stored()
        self._say_how_it_is_read()
        may_be_even = column.evidence > TimeEvidence.EVEN and self._options.resample is None
        if (
            may_be_even
            and not counts.timeless
            and (period := period_of_few_digits(steps, self._stored))
        ):
            self.period = None if column.is_counter else period
            self._note("rounded", "it has too few digits to show its even steps")
            return self._stored()
        if tick := self._tick:
            return self._rounded(tick)
        if self._options.resample is not None and steps.forward:
            return self._resampled()
        if steps.forward and column.evidence > TimeEvidence.EVEN and not column.is_counter:
            self.period = steps.period()
        return with_gaps_counted(self._even(), steps.period()) if steps.forward else self._even()

    def would_pass(self, options: DataOptions) -> bool:
        """Whether a pass with these options would find neither a fault nor uneven steps."""
        trial, findings = copy(self), list[Finding]()
        trial._options, trial.is_time = replace(options, warn=findings.append), True
        vars(trial).pop("_tick", None)
        try:
            for _ in trial.rows():
                pass
        except InputError:
            return False
        return all(finding.kind != "uneven" for finding in findings)

    def _is_time(self) -> bool:
        """A guess never refuses a file or turns it round: it is dropped instead."""
        counts, steps, column = self._counts, self._steps, self._column
        if not column.is_guess:
            return bool(steps.forward or steps.total < 2 or self._options.time or counts.timeless)
        if not steps.forward or steps.is_disordered:
            return False
        self.is_time = False
        later = column.evidence is TimeEvidence.EVEN
        if column.evidence > TimeEvidence.ONE_WAY and not (
            steps.descending or (later and (steps.backward or counts.conflicts))
        ):
            asked = self._options.resample is not None and not later
            if (asked or self._keeps_one_step()) and self.would_pass(self._options):
                return True
        turns = steps.descending or steps.backward
        if turns or steps.beyond(JITTER / 2) or 0 < counts.conflicts < steps.total / 10:
            fault = "counts down" if steps.descending else "does not advance evenly"
            text = f"it {fault}, so the rows are taken as in order and evenly spaced"
            remedy = f"say --time {column.indexes[0] + 1} if it is the time"
            self._options.warn(Finding("time", text, remedy, self._start, Severity.NOTE))
        return False

    def _keeps_one_step(self) -> bool:
        steps, odd, in_runs = self._steps, 0, 0
        if not (steps.zero or steps.beyond(JITTER / 2)):
            return True
        for rows in self._stored():
            gaps = steps_of(rows, None)
            off = (abs(gaps / steps.usual - 1) >= JITTER) & ~made_up(gaps, steps.usual)
            odd, in_runs = odd + int(off.sum()), in_runs + int((off[1:] & off[:-1]).sum())
        return keeps_one_step(steps.total, odd, in_runs) or bool(self._tick)

    @cached_property
    def _tick(self) -> float:
        """What the stamps are rounded to, if they are too coarse to show each step."""
        steps, column = self._steps, self._column
        exact = column.is_counter or self._options.resample is not None
        if not steps.forward or steps.is_disordered or column.is_interleaved:
            return 0
        if self._counts.timeless or (exact and steps.zero <= steps.total / 4):
            return 0
        return find_tick(steps, self._counts.conflicts, self._stored)

    def _even(self) -> Iterator[Rows]:
        steps = self._steps
        if 0 < steps.forward == steps.total and not steps.beyond(_DRIFT / 2):
            # The usual file: the counts show that there is no step to look for.
            for rows in self._stored():
                yield rows._replace(marks=np.where(rows.marks >= BREAK, rows.marks, 0))
            return
        usual = steps.usual
        for rows, gaps in self._marked((1 - JITTER) * usual, (1 + JITTER) * usual):
            if steps.forward:
                off = abs(gaps / usual - 1)
                if steps.is_uneven and (odd := (off >= JITTER / 2) & (gaps > 0)).any():
                    raise InputError(self._uneven(rows, gaps, odd, _UNEVEN))
                self._check_rate(rows, gaps, off)
            yield rows

    def _check_rate(self, rows: Rows, gaps: NDArray[np.float64], off: NDArray[np.float64]) -> None:
        """Name what is too small for a break and yet more than jitter."""
        steps = self._steps
        regular = off < JITTER
        if not (regular & (off > _DRIFT)).any():
            return
        # Jitter is seldom large, and makes a long step and then a short one, never several alike.
        sides = np.where(regular & (off > 0.15), np.sign(gaps - steps.usual), 0)
        alike = abs(np.convolve(sides, np.ones(4))[: len(sides)]) == 4
        if (odd := alike | (regular & (off > 0.2) & steps.is_rough)).any():
            self._options.warn(self._uneven(rows, gaps, odd, _AS_EVEN))
        size = min(_WINDOW, steps.forward // 4)
        at = np.flatnonzero(regular)
        if size < 4 or len(at) < size:
            return
        windows = at[: len(at) // size * size].reshape(-1, size)
        ratios = gaps[windows] / steps.period()
        drift = abs(ratios.mean(axis=1) - 1) - 4 * ratios.std(axis=1) / size**0.5
        if drift.max() > _DRIFT:
            worst = windows[np.argmax(drift > 0.9 * drift.max())]
            place = self._place(rows.lines[worst[0]])
            text = f"the steps are uneven: about {gaps[worst].mean():.3g} here, and "
            text += f"{steps.period():.3g} on average"
            if drift.max() > 2 * _DRIFT:
                raise InputError(Finding("uneven", text, _UNEVEN, place))
            self._warn("uneven", text, _AS_EVEN, place)

    def _uneven(
        self, rows: Rows, gaps: NDArray[np.float64], odd: NDArray[np.bool_], remedy: str
    ) -> Finding:
        at, usual = np.argmax(odd), self._steps.usual
        text = f"the steps are uneven: this one is {gaps[at]:.4g}, and the usual one {usual:.4g}"
        return Finding("uneven", text, remedy, self._place(rows.lines[at]))

    def _resampled(self) -> Iterator[Rows]:
        steps, step = self._steps, self._options.resample
        if not isinstance(step, float):
            step = rounded(steps.usual, steps.usual / 1000) if steps.beyond(0.2) else steps.period()
        if step < steps.usual / MAX_UPSAMPLING:
            raise InputError(
                f"{self._start}: its usual step is {steps.usual:g}, so --resample must be at least "
                f"{steps.usual / MAX_UPSAMPLING:g}"
            )
        self.period = step
        # To draw a line across a long gap would be to make up samples.
        longest = min(max(3.5 * steps.quantile(0.75), 1.5 * step), 1e4 * step)
        return resampled((rows for rows, _ in self._marked(0, longest, jumps=True)), step)

    def _marked(
        self, shortest: float, longest: float, jumps: bool = False
    ) -> Iterator[tuple[Rows, NDArray[np.float64]]]:
        """Rows without exact repeats, each with its step. One outside the bounds is a break.

        With `jumps`, two values for one time are those before and after a jump.
        """
        last: Rows | None = None
        events, steps = Notes(self._options.warn), self._steps
        shuffled = steps.is_uneven and steps.backward > max(2, steps.total / 6)
        for rows in regrouped(self._stored(), _ROWS_AT_ONCE):
            gaps = steps_of(rows, last)
            conflicts = conflicts_of(rows, last, gaps)
            may_rest = not (last or jumps or self._column.is_interleaved)
            if may_rest and conflicts[1:2].any() and _starts_at_rest(rows.values):
                gaps[1], conflicts[1] = np.nan, False
                text = "the next row has the same time, so this one is taken as the plant at rest, "
                self._warn("rest", f"{text}one period earlier", "", self._place(rows.lines[0]))
            last = rows.part(slice(-1, None))
            if conflicts.any() and not jumps:
                raise self._conflict(int(rows.lines[np.argmax(conflicts)]))
            if (steps.is_disordered or shuffled) and (gaps < 0).any():
                raise InputError(
                    f"{self._place(rows.lines[np.argmax(gaps < 0)])}: the rows are not in time "
                    f"order; sort them. Otherwise {_IGNORE}"
                )
            # A hair inside the bounds, so that rounding does not decide a step that lies on one.
            odd = (gaps <= shortest * (1 + 1e-6)) | (gaps >= longest * (1 - 1e-6))
            marks = np.where(rows.marks >= BREAK, rows.marks, 0)
            rows = rows._replace(marks=marks)
            if odd.any():
                if (late := odd & made_up(gaps, steps.usual)).any():
                    odd &= ~late
                    where = self._place(rows.lines[np.argmax(late)])
                    self._warn("late", "two uneven steps cancel here", _AS_EVEN, where)
                repeats = (gaps == 0) & ~conflicts
                marks[odd & (gaps != 0)] = BREAK
                if steps.forward and not jumps:
                    marks[odd & (lost_in(gaps, steps.period()) > 0)] = MISSING
                self._count(events, rows, gaps, odd & ~conflicts)
                rows, gaps = rows.part(~repeats), gaps[~repeats]
            if len(gaps):
                yield rows, gaps
        events.release()

    def _conflict(self, line: int) -> InputError:
        text, count = f"{self._place(line)}: two rows have this time", self._counts.conflicts
        if self._column.is_interleaved:
            return InputError(
                f"{text}, and seem to be of different sensors; give each a file or a column"
            )
        text += ", with different values" + (f" ({count:,} such rows)" if count > 1 else "")
        may_resample = self._options.resample is None and self._steps.forward
        if may_resample and self.would_pass(replace(self._options, resample="auto")):
            text += "; --resample takes them as the two sides of a jump"
        return InputError(f"{text}; {_IGNORE}")

    def _rounded(self, tick: float) -> Iterator[Rows]:
        """The rows are taken as evenly spaced. Steady values repeat under one stamp, and stay."""
        if isinstance(self._options.resample, float):
            raise InputError(
                f"{self._start}: several rows share each time, so they cannot be resampled; "
                "leave --resample out"
            )
        may_skip = self._steps.zero <= self._steps.total / 4
        longest = self._steps.shortest() + tick * (may_skip + JITTER)
        last: Rows | None = None
        events = Notes(self._options.warn)
        shares, examples = Counter[int](), dict[int, int]()  # by the rows that share a stamp
        start, whole = 0, False  # of the present stamp: its first row, and whether none is lost
        elapsed = 0.0  # over the stamps that are counted in `shares`
        for rows in self._stored():
            gaps = steps_of(rows, last)
            last = rows.part(slice(-1, None))
            odd = (gaps < 0) | (gaps > longest)
            self._count(events, rows, gaps, odd)
            breaks = odd | np.isnan(gaps)
            for at in np.flatnonzero(gaps != 0).tolist():
                if whole and not breaks[at]:
                    shares[at - start] += 1
                    examples.setdefault(at - start, int(rows.lines[at]))
                    elapsed += gaps[at]
                start, whole = at, not breaks[at]
            start -= len(gaps)
            yield rows._replace(marks=np.where(breaks, BREAK, rows.marks).astype(np.uint8))
        events.release()
        message = f"the stamps seem rounded to {tick:.3g}, so the rows are taken as evenly spaced"
        if count := sum(size * times for size, times in shares.items()):
            mean = count / shares.total()
            worst = max(shares, key=lambda size: abs(size - mean))
            if abs(worst - mean) > max(1, mean / 4):
                message += f"; but the time before line {examples[worst]} has "
                message += f"{counted(worst, 'row')}, and the average is {mean:.3g}"
            elif not self._column.is_counter:
                exact = len(shares) == 1 and mean > 1
                self.period = rounded(
                    elapsed / count, elapsed / count * (1e-6 if exact else 1 / count)
                )
                message += f", {self.period:g} apart"
        self._note("rounded", message)

    def _count(
        self, events: Notes, rows: Rows, gaps: NDArray[np.float64], odd: NDArray[np.bool_]
    ) -> None:
        usual = self._steps.usual
        begins = ", so a new experiment begins"
        is_sure = not self._column.is_guess
        short = rows.marks == MISSING
        kinds = {"repeat": gaps == 0, "restart": gaps < 0, "gap": (gaps > 0) & ~short}
        for kind, found in (kinds | {"short gap": short}).items():
            if len(at := np.flatnonzero(found & odd)):
                step = gaps[at[0]]
                what = {
                    "repeat": "left out an exact repeat of the row before",
                    "restart": f"the time starts again{begins}",
                    "gap": f"{'a gap' if step > usual else 'an uneven step'} of {step:.6g} where "
                    f"the usual step is {usual:.5g}{begins}",
                    "short gap": f"a gap of {step:.6g} where the usual step is {usual:.5g}, so "
                    "samples are missing",
                }[kind]
                remedy = "" if is_sure or not step else "say --time none if this is not the time"
                events.hold(Finding(kind, what, remedy, self._place(rows.lines[at[0]])), len(at))

    def _note(self, kind: str, text: str) -> None:
        self._options.warn(Finding(kind, text, place=self._start, severity=Severity.NOTE))

    def _warn(self, kind: str, text: str, remedy: str, place: str) -> None:
        self._options.warn(Finding(kind, text, remedy, place))

    def _place(self, line: int) -> str:
        return self._place_of_cell(line, self._column.indexes[-1])

    def _stored(self) -> Iterator[Rows]:
        turned = self.is_time and self._steps.descending
        return self._store.backward() if turned else self._store.forward()


def _starts_at_rest(values: NDArray[np.float64]) -> bool:
    """Whether from the first row to the second only held inputs jump, as in a step test."""
    if len(values) < 4:
        return False
    first, later = abs(values[1] - values[0]), abs(np.diff(values[1:], axis=0))
    held = np.mean(later > 0, axis=0) < 0.05
    return bool((held | (first <= 2 * later.max(axis=0))).all())
