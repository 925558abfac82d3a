"""One file's rows in time order and one period apart, with a mark at each new experiment.

The period is known only when the last row has been seen, and that row may be the oldest. So the
rows are parsed once into a temporary file, and each pass reads them from there.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from nova.data.cells import and_more
from nova.data.chunks import BREAK, Rows
from nova.data.options import DataOptions
from nova.data.resampling import resampled
from nova.data.steps import JITTER, StepCounts, conflicts_of, rounded, steps_of
from nova.data.store import RowStore
from nova.data.timecolumn import TimeColumn, TimeEvidence
from nova.errors import InputError
from nova.text import counted

MAX_UPSAMPLING = 100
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
        store: IO[bytes],
        place: Callable[[int, int | None], str],
        note: Callable[[str, str], None],
    ) -> None:
        self._column, self._options, self._store = column, options, RowStore(store)
        self._place_of_cell, self._note = place, note
        self._counts = StepCounts()
        for rows in pieces:
            self._store.add(rows)
            self._counts.add(rows)
        self._steps = self._counts.summary()
        self._first_line = int(next(self._store.forward()).lines[0])
        self.period: float | None = None  # valid after a pass
        self.is_time = self._is_time()

    def rows(self) -> Iterator[Rows]:
        counts, steps, column = self._counts, self._steps, self._column
        if not self.is_time:
            return self._stored()
        if counts.timeless:
            raise InputError(
                f"{self._place(counts.timeless)}: the time is missing or cannot be read; "
                f"--missing break leaves the row out, and {_IGNORE}"
            )
        if steps.descending and column.evidence is not TimeEvidence.SURE:
            raise InputError(
                f"{self._place(self._first_line)}: it counts down. If it is the time, and the "
                f"newest row is first, say --time {column.indexes[0] + 1}; if not, --time none"
            )
        if column.doubt:
            self._note("clock", f"{self._place(self._first_line)}: it {column.doubt}")
        if self._is_coarse():
            return self._coarse()
        if self._options.resample is not None and steps.forward:
            return self._resampled()
        if steps.forward and not column.is_counter and column.evidence > TimeEvidence.EVEN:
            self.period = steps.period()
        return self._even()

    def _is_time(self) -> bool:
        """A column that was only supposed to be the time must behave so to its end."""
        counts, steps, evidence = self._counts, self._steps, self._column.evidence
        if evidence is TimeEvidence.SURE:
            return bool(steps.forward or steps.total < 2 or self._options.time or counts.timeless)
        if not steps.forward or steps.backward > max(2, steps.total / 3):
            return False
        if evidence is TimeEvidence.LEADING and counts.conflicts <= 2:
            return True
        turns = steps.descending or steps.backward
        if evidence is TimeEvidence.EVEN and not (turns or counts.conflicts or self._is_uneven()):
            return not counts.timeless
        if turns or steps.beyond(JITTER / 2) or 0 < counts.conflicts < steps.total / 10:
            self._note(
                "time",
                f"{self._place(self._first_line)}: it may be the time, but it does not advance "
                "evenly. The rows are taken as in order and evenly spaced; say "
                f"--time {self._column.indexes[0] + 1} if it is the time, or --time none",
            )
        return False

    def _is_uneven(self) -> bool:
        steps = self._steps
        return steps.forward > 0 and steps.beyond(JITTER / 2) > max(2, steps.forward / 3)

    def _is_coarse(self) -> bool:
        """Whether the stamps have too few digits to tell the rows apart."""
        steps = self._steps
        if not steps.forward or self._column.is_interleaved:
            return False
        digit = f"{steps.usual:.1e}".startswith("1.0") or steps.usual in (60, 3600, 86400)
        shared = steps.zero > steps.total / 4 and self._counts.conflicts > max(1, steps.zero / 10)
        return digit and shared

    def _even(self) -> Iterator[Rows]:
        steps = self._steps
        if 0 < steps.forward == steps.total and not steps.beyond(_DRIFT / 2):
            # The usual file: the counts show that there is no step to look for.
            for rows in self._stored():
                yield rows._replace(marks=np.where(rows.marks == BREAK, rows.marks, 0))
            self._tell(_Tally())
            return
        usual, uneven = steps.usual, self._is_uneven()
        for rows, gaps in self._marked((1 - JITTER) * usual, (1 + JITTER) * usual):
            if steps.forward:
                off = abs(gaps / usual - 1)
                if uneven and (odd := (off >= JITTER / 2) & (gaps > 0)).any():
                    raise InputError(f"{self._uneven(rows, gaps, odd)}; {_UNEVEN}")
                self._check_rate(rows, gaps, off)
            yield rows

    def _check_rate(self, rows: Rows, gaps: NDArray[np.float64], off: NDArray[np.float64]) -> None:
        """Name what is too small for a break and yet more than jitter."""
        steps = self._steps
        regular = off < JITTER
        if not (regular & (off > _DRIFT)).any():
            return
        rough = regular & (off > 0.2)
        if steps.beyond(0.2) - steps.beyond(JITTER) > max(2, steps.forward / 10) and rough.any():
            self._note("uneven", f"{self._uneven(rows, gaps, rough)}; {_AS_EVEN}")
        # Jitter makes a long step and then a short one, never several alike.
        sides = np.where(regular & (off > 0.15), np.sign(gaps - steps.usual), 0)
        if (alike := abs(np.convolve(sides, np.ones(4))[: len(sides)]) == 4).any():
            self._note("uneven", f"{self._uneven(rows, gaps, alike)}; {_AS_EVEN}")
        size = min(_WINDOW, steps.forward // 4)
        at = np.flatnonzero(regular)
        if size < 4 or len(at) < size:
            return
        windows = at[: len(at) // size * size].reshape(-1, size)
        ratios = gaps[windows] / steps.period()
        drift = abs(ratios.mean(axis=1) - 1) - 4 * ratios.std(axis=1) / size**0.5
        if drift.max() > _DRIFT:
            worst = windows[np.argmax(drift > 0.9 * drift.max())]
            message = (
                f"{self._place(rows.lines[worst[0]])}: the steps are uneven: about "
                f"{gaps[worst].mean():.3g} here, and {steps.period():.3g} on average"
            )
            if drift.max() > 2 * _DRIFT:
                raise InputError(f"{message}; {_UNEVEN}")
            self._note("uneven", f"{message}; {_AS_EVEN}")

    def _uneven(self, rows: Rows, gaps: NDArray[np.float64], odd: NDArray[np.bool_]) -> str:
        at = np.argmax(odd)
        return (
            f"{self._place(rows.lines[at])}: the steps are uneven: this one is {gaps[at]:.4g}, "
            f"and the usual one {self._steps.usual:.4g}"
        )

    def _resampled(self) -> Iterator[Rows]:
        steps, step = self._steps, self._options.resample
        if not isinstance(step, float):
            step = rounded(steps.usual, steps.usual / 1000) if steps.beyond(0.2) else steps.period()
        if step < steps.usual / MAX_UPSAMPLING:
            raise InputError(
                f"{self._place(self._first_line)}: its usual step is {steps.usual:g}, so "
                f"--resample must be at least {steps.usual / MAX_UPSAMPLING:g}"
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
        events = _Tally()
        disordered = self._steps.backward > max(2, self._steps.total / 3)
        for rows in self._stored():
            gaps = steps_of(rows, last)
            conflicts = conflicts_of(rows, last, gaps)
            last = rows.part(slice(-1, None))
            if conflicts.any() and not jumps:
                raise InputError(
                    f"{self._place(rows.lines[np.argmax(conflicts)])}: two rows have this time, "
                    f"with different values; remove one. If they are the two sides of a jump, say "
                    f"--resample; {_IGNORE}"
                )
            if disordered and (gaps < 0).any():
                raise InputError(
                    f"{self._place(rows.lines[np.argmax(gaps < 0)])}: the rows are not in time "
                    f"order; sort them. Otherwise {_IGNORE}"
                )
            # A hair inside the bounds, so that rounding does not decide a step that lies on one.
            odd = (gaps <= shortest * (1 + 1e-6)) | (gaps >= longest * (1 - 1e-6))
            marks = np.where(rows.marks == BREAK, rows.marks, 0)
            rows = rows._replace(marks=marks)
            if odd.any():
                repeats = (gaps == 0) & ~conflicts
                marks[odd & (gaps != 0)] = BREAK
                events.add("repeat", rows, repeats)
                events.add("restart", rows, gaps < 0)
                events.add("gap", rows, odd & (gaps > 0), gaps)
                rows, gaps = rows.part(~repeats), gaps[~repeats]
            if len(gaps):
                yield rows, gaps
        self._tell(events)

    def _coarse(self) -> Iterator[Rows]:
        """Rows that share stamps are taken as evenly spaced. Steady values repeat, and stay."""
        usual = self._steps.usual
        if isinstance(self._options.resample, float):
            raise InputError(
                f"{self._place(self._first_line)}: several rows share each time, so they cannot "
                "be resampled; leave --resample out"
            )
        last: Rows | None = None
        events = _Tally()
        shares, examples = Counter[int](), dict[int, int]()  # by the rows that share a stamp
        start, whole = 0, False  # of the present stamp: its first row, and whether none is lost
        for rows in self._stored():
            gaps = steps_of(rows, last)
            last = rows.part(slice(-1, None))
            odd = (gaps < 0) | (gaps > (1 + JITTER) * usual)
            events.add("restart", rows, gaps < 0)
            events.add("gap", rows, odd & (gaps > 0), gaps)
            breaks = odd | np.isnan(gaps)
            for at in np.flatnonzero(gaps != 0).tolist():
                if whole and not breaks[at]:
                    shares[at - start] += 1
                    examples.setdefault(at - start, int(rows.lines[at]))
                start, whole = at, not breaks[at]
            start -= len(gaps)
            yield rows._replace(marks=np.where(breaks, BREAK, rows.marks).astype(np.uint8))
        self._tell(events)
        message = f"{self._place(self._first_line)}: several rows share each time, and are taken "
        message += "as evenly spaced"
        if shares:
            mean = sum(size * count for size, count in shares.items()) / shares.total()
            worst = max(shares, key=lambda size: abs(size - mean))
            if abs(worst - mean) > max(1, mean / 4):
                message += f"; but the time before line {examples[worst]} has "
                message += f"{counted(worst, 'row')}, and the average is {mean:.3g}"
            elif not self._column.is_counter:
                error = 2 * (len(shares) > 1) / (mean * shares.total()) + 1e-6
                self.period = rounded(usual / mean, error * usual / mean)
                message += f", {self.period:g} apart"
        self._note("coarse", message)

    def _tell(self, events: "_Tally") -> None:
        if self._steps.descending:
            first = self._place(self._first_line)
            self._note("order", f"{first}: the newest row is first; they are read in time order")
        for kind, (line, step) in events.first.items():
            what = {
                "repeat": "left out an exact repeat of the row before",
                "restart": "the time starts again, so a new experiment begins",
                "gap": f"{'a gap' if step > self._steps.usual else 'an uneven step'} of {step:.6g} "
                f"where the usual step is {self._steps.usual:.4g}, so a new experiment begins",
            }[kind]
            self._note(kind, f"{self._place(line)}: {what}{and_more(events.counts[kind])}")

    def _place(self, line: int) -> str:
        return self._place_of_cell(line, self._column.indexes[-1])

    def _stored(self) -> Iterator[Rows]:
        return (
            self._store.backward()
            if self.is_time and self._steps.descending
            else self._store.forward()
        )


class _Tally:
    """For each kind of event, how often it came, and its first line and step."""

    def __init__(self) -> None:
        self.counts = Counter[str]()
        self.first: dict[str, tuple[int, float]] = {}

    def add(
        self,
        kind: str,
        rows: Rows,
        where: NDArray[np.bool_],
        steps: NDArray[np.float64] | None = None,
    ) -> None:
        if where.any():
            at = np.argmax(where)
            self.counts[kind] += int(where.sum())
            self.first.setdefault(kind, (rows.lines[at], 0 if steps is None else steps[at]))
