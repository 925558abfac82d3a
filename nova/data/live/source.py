"""A live source of samples, which a program polls. A bad line is reported, and ends nothing."""

import statistics
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

import numpy as np

from estimators.findings import Finding
from estimators.period import Period
from nova.data.chunks import Chunk, Rows
from nova.data.layout.cells import is_comment, quoted
from nova.data.layout.lines import NO_LINES, LineBlock, LineSplitter, block_of
from nova.data.layout.names import Columns, Wanted
from nova.data.layout.source import refuse_other_formats
from nova.data.live.log import SampleLog
from nova.data.live.opening import FEWEST_ROWS, NoHeaderError, find_opening, start_of_pairs
from nova.data.live.options import LiveOptions, refuse_for_live_rows
from nova.data.live.receiver import Arrival, Receiver
from nova.data.live.samples import BAD_LINES, MAX_LINE_LENGTH, Check, LiveSample, SampleReader
from nova.data.notes import Notes
from nova.data.options import DataOptions
from nova.data.time.column import TimeEvidence
from nova.data.time.steps import JITTER, StepCounts
from nova.errors import InputError
from nova.files import cause, detect_encoding
from nova.text import counted

_OPENING_LINES = 200  # that are held until the columns are known
_PATIENCE = 12  # rows to wait for steps that agree; lines before a word on waiting, or a refusal
_SHORTEST_PAUSE = 1.0  # seconds
_FIRST_PAUSE = 3.0  # before the pace is known
_LATE = 1.5  # times the usual wait
_EXACT = 0.01  # of a step
_LOST = "\ufffd"  # in place of missing bytes, so that their line cannot pass for a row


@dataclass(frozen=True, kw_only=True)
class LiveChunk(Chunk):
    rows: Rows  # the same samples, with their marks and times


class LiveSource:
    """`wanted` has the requests for columns. A sample's values are those columns, in that order.

    `check` may refuse a sample, which then counts as a bad line. Findings go to `options.warn`.
    `names` and `columns` are empty until the first sample has come.
    """

    def __init__(
        self,
        path: str,
        wanted: Sequence[Columns | None],
        options: DataOptions,
        live: LiveOptions,
        check: Check | None = None,
    ) -> None:
        refuse_for_live_rows(options)
        self._wanted, self._options, self._live, self._check = Wanted(wanted), options, live, check
        with ExitStack() as stack:
            self._log = None if live.log is None else SampleLog(live.log)
            if self._log:
                stack.callback(self._log.close)
            self._receiver = Receiver(path, live.baud)
            stack.callback(self._receiver.close)
            self._open = stack.pop_all()
        self.name = self._receiver.name
        self.names: tuple[str, ...] = ()  # of all the source's columns
        self.columns: list[list[int]] = []  # for each request that is not None, indexes in `names`
        self.log_path = live.log  # None if the log has failed
        self._notes = Notes(options.warn)
        self._splitter = LineSplitter(options.encoding)
        self._reader: SampleReader | None = None
        # Each line's number, its text, and the seconds of silence before it.
        self._held: deque[tuple[int, str, float]] = deque(maxlen=_OPENING_LINES)
        self._skip = options.skip or 0
        self._passed = 0  # lines that were held, and then pushed out
        self._refusal: tuple[InputError, int] | None = None  # and the lines that had come by then
        self._unended = 0  # the number of a last line that has no line end
        self._counts = StepCounts()
        self._steps = self._counts.summary()
        self._ready: deque[LiveSample] = deque()
        self._stopping = self._finished = self._has_bytes = False
        # The silence before each of the last arrivals of samples, and how many each brought.
        self._pace: deque[tuple[float, int]] = deque(maxlen=15)
        self._waited = self._line_waited = 0.0  # since the last sample, and the last line
        self._heard, self._silence_told = time.monotonic(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._open.close()

    def stop(self) -> None:
        """End after the rows that have come. A signal handler or another thread may call it."""
        self._stopping = True

    @property
    def ended(self) -> bool:
        """Every sample has been handed on, and no more will come."""
        return self._finished and not self._ready

    @property
    def reader(self) -> SampleReader:
        """It is made when the first rows have come."""
        assert self._reader is not None
        return self._reader

    @property
    def is_evenly_timed(self) -> bool:
        """Whether there is a time column, so even that a few steps give the period."""
        steps = self._steps
        return (
            bool(steps.forward) and not steps.zero and steps.beyond(_EXACT) == steps.beyond(JITTER)
        )

    @property
    def period(self) -> Period | None:
        """By the samples so far."""
        if not self._reader:
            return None
        time, steps, step = self._reader.time, self._steps, None
        tells = time and not time.is_counter and time.evidence >= TimeEvidence.LEADING
        if tells and steps.forward:
            shared = steps.zero if self._reader.clock.is_coarse else 0
            step = steps.period() * steps.forward / (steps.forward + shared)
        return self._reader.opening.file.period_of(time, step)

    def poll(self, timeout: float = 0.0, limit: int = 256) -> LiveChunk | None:
        """Up to `limit` samples, or None. It waits at most `timeout` seconds for bytes.

        InputError if the columns are not there, or if the source ends without a row.
        """
        if self._stopping:
            self._receiver.stop()
        for _ in range(limit):  # bounded, for a flood of lines may hold no sample
            if self._finished or len(self._ready) >= limit:
                break
            arrival = self._receiver.get(0 if self._ready or self._stopping else timeout)
            if arrival is None:
                self._pass_silence()
                break
            self._take(arrival)
            timeout = 0
        samples = [self._ready.popleft() for _ in range(min(limit, len(self._ready)))]
        self._write_log(samples)
        if not samples:
            return None
        lines, values, marks, times = map(np.array, list(zip(*samples, strict=True))[:4])
        rows = Rows(values, lines, marks.astype(np.uint8), times)
        self._counts.add(rows)
        self._steps = self._counts.summary()
        if self.reader.time and not self.reader.time.is_guess and self._steps.is_rough:
            text = "the steps of time are uneven, and the model takes them as even"
            self._once("uneven", text, "--log the rows, and give the log to --resample")
        return LiveChunk(values, lines, marks > 0, rows=rows)

    def _take(self, arrival: Arrival) -> None:
        self._heard, self._silence_told = time.monotonic(), False
        if arrival.end is not None:
            self._finish(arrival.end, takes_rest=not (arrival.end or self._stopping))
        elif arrival.interruption:
            self._interrupt(arrival.interruption)
        elif arrival.late:
            text = "a line went to the old file after the new one had begun; left out"
            for _ in range(arrival.late):
                self._notes.add(Finding("late lines", text, place=self.name))
        else:
            if self._receiver.is_file and not self._has_bytes:
                encoding = self._options.encoding or detect_encoding(arrival.data)
                refuse_other_formats(self.name, arrival.data, encoding)
            self._has_bytes = True
            self._waited += arrival.waited
            if self._waited > self._pause():
                self._pass_pause(arrival.waited)
            before = len(self._ready)
            self._line_waited += arrival.waited
            self._read(self._split(arrival.data))
            if count := len(self._ready) - before:
                self._pace.append((self._waited, count))
                self._waited = 0.0

    def _split(self, data: bytes) -> LineBlock:
        try:
            block = self._splitter.add(data)
        except UnicodeError:  # UTF-16 without its mark
            block = NO_LINES
            self._splitter.rest += _LOST
        self._splitter.rest = self._splitter.rest[: MAX_LINE_LENGTH + 1]
        return block

    def _read(self, block: LineBlock) -> None:
        last = self._options.last_line
        block = block.between(1, last)
        while block.lines and not self._reader:
            end = block.numbers[0] + _OPENING_LINES // 2
            for number, line in block.between(1, end - 1).numbered():
                self._passed += len(self._held) == _OPENING_LINES and self._held[0][0] > self._skip
                self._held.append((number, line, self._line_waited))
                self._line_waited = 0.0
            block = block.between(end, None)
            self._settle(at_end=False)
        self._pass_on(block, more=True)
        if self._refusal and self._splitter.count > self._refusal[1] + _PATIENCE:
            raise self._refusal[0]
        if last and self._splitter.count >= last and not self._finished:
            self._finish("", takes_rest=True)

    def _pass_on(self, block: LineBlock, more: bool) -> None:
        if self._reader:
            lines = self._reader.opening.stage.take(block, more)
            self._ready.extend(self._reader.read(lines, self._unended, more))

    def _settle(self, at_end: bool) -> None:
        """Make the reader, if the lines that are held show the columns, and give it those lines."""
        if not self._held or (self._unended and not at_end):
            return
        numbers, lines, waits = zip(*self._held, strict=True)
        start = 0 if self._skip else start_of_pairs(lines, waits)
        held = block_of(numbers[start], list(lines[start:]))
        try:
            opening = find_opening(self.name, held, self._options, self._wanted, at_end)
            reader = opening and SampleReader(opening, self._options, self._notes, self._check)
        except InputError as error:
            self._pass_refusal(error, at_end)
            return
        self._refusal = None
        if not reader:
            if numbers[-1] >= self._skip + _PATIENCE and not at_end and not self._receiver.is_file:
                remedy = "is --baud right?" if self._receiver.is_port else ""
                self._once("no rows", "lines are coming, but no rows of numbers", remedy)
        elif at_end or reader.is_settled or len(reader.opening.rows) >= _PATIENCE:
            self._begin(reader)

    def _pass_refusal(self, error: InputError, at_end: bool) -> None:
        """What seems a table without the wanted columns may be a banner, so a refusal waits."""
        if not isinstance(error, NoHeaderError):
            self._refusal = error, self._refusal[1] if self._refusal else self._splitter.count
        elif not (self._refusal or at_end):
            self._notes.once(Finding("no header", f"{error}. Waiting for one"))
        if at_end:
            raise self._refusal[0] if self._refusal else error

    def _begin(self, reader: SampleReader) -> None:
        opening = reader.opening
        first = opening.file.layout.heading.first_line
        if reader.time and reader.clock.counts_down:
            raise InputError(
                f"{opening.file.place(first, reader.time.indexes[-1])}: it counts "
                "down, but --follow needs the oldest row first; if it is no time, say --time none"
            )
        self._reader, self.names, self.columns = reader, opening.file.names, opening.columns
        self._splitter.encoding = self._splitter.encoding or "utf-8"  # whatever noise comes later
        for finding in opening.findings:
            if finding.kind != "above":  # all the lines above are counted below
                self._notes.once(finding)
        self._tell_of_lines_above(opening.file.layout.heading.number or first)
        if first == 1 and not opening.file.layout.heading.names and self._may_be_cut(reader):
            self._leave_out(1, self._held[0][1], "may be the end of a row (--no-header takes it)")
            first = 2
        self._held.clear()
        lines = opening.lines.between(first, None)
        self._ready.extend(reader.read(lines, self._unended, more=not self._finished))

    def _tell_of_lines_above(self, table: int) -> None:
        above = (line for number, line, _ in self._held if self._skip < number < table)
        others = [line for line in above if line.strip() and not is_comment(line)]
        if count := len(others) + self._passed:
            example = f", such as {quoted(others[0])}" if others else ""
            self._once("above", f"left out {counted(count, 'line')} before the table{example}")

    def _may_be_cut(self, reader: SampleReader) -> bool:
        line = self._held[0][1]
        if self._options.header is False or not line.strip() or is_comment(line):
            return False
        # A port is opened at any moment, so only a line end shows where a row begins.
        return self._receiver.is_port or (not self._receiver.is_file and reader.seems_cut())

    def _leave_out(self, number: int, line: str, reason: str) -> None:
        text = f"{quoted(line.strip())} {reason}; left out"
        self._notes.add(Finding(BAD_LINES, text, place=f"{self.name}, line {number}"))

    def _once(self, kind: str, text: str, remedy: str = "") -> None:
        self._notes.once(Finding(kind, text, remedy, self.name))

    def _interrupt(self, reason: str) -> None:
        text = f"{reason}; a new experiment begins"
        self._notes.add(Finding("interruptions", text, place=self.name))
        self._pass_on(NO_LINES, more=False)
        if self._reader:
            self._reader.interrupt()
        self._held.clear()
        if self._receiver.is_port:
            self._splitter.rest = _LOST
        else:
            self._splitter = LineSplitter(self._options.encoding)

    def _pause(self) -> float:
        """The seconds without a row that count as a pause."""
        if self._live.pause is not None:
            return self._live.pause
        if not self._pace:
            return _FIRST_PAUSE
        waits, counts = zip(*self._pace, strict=True)
        usual = statistics.median(waits) if len(waits) >= FEWEST_ROWS else sum(waits) / sum(counts)
        return max(_SHORTEST_PAUSE, _LATE * float(usual))

    def _pass_pause(self, silence: float) -> None:
        """Rows that come in bursts were held in a buffer, so a pause among them shows no loss."""
        counts, is_port = [count for _, count in self._pace], self._receiver.is_port
        paced = sum(counts) > 2 * FEWEST_ROWS and (is_port or statistics.median(counts) <= 2)
        if self._reader and (paced or self._live.pause is not None):
            self._reader.interrupt(surely=False)
            if is_port and silence > self._pause() and self._splitter.rest.strip():
                self._splitter.rest += _LOST

    def _pass_silence(self) -> None:
        silence, idle = time.monotonic() - self._heard, self._live.idle
        if self._stopping:
            self._finish("", takes_rest=False)
        elif idle is not None and silence > idle:
            self._finish(f"nothing has come for {idle:g} s", takes_rest=self._receiver.is_file)
        elif silence > self._pause() and not self._silence_told:
            if self._refusal:
                raise self._refusal[0]
            self._silence_told = True
            count = self._splitter.count
            since = f"a pause after line {count:,}" if count else "no line has come yet"
            self._notes.add(Finding("pauses", f"{since}; waiting", place=self.name))

    def _finish(self, reason: str, takes_rest: bool) -> None:
        self._finished = True
        self._receiver.stop()
        end, rest = self._splitter.count + 1, self._splitter.rest
        if rest.strip() and takes_rest:
            self._unended = end
            self._read(block_of(end, [rest]))
        elif rest.strip():
            self._leave_out(end, rest, "has no line end")
        self._pass_on(NO_LINES, more=False)
        if reason:
            self._once("end", f"{reason}, so the run ends")
        if not self._reader:
            self._settle(at_end=True)
        self._notes.sum_up(self.name)
        if not (self._reader and self._reader.count):
            raise InputError(f"{self.name}: no row of numbers has come in those columns")

    def _write_log(self, samples: list[LiveSample]) -> None:
        if not (self._log and self._reader and self.log_path):
            return
        try:
            if samples:
                self._log.write(self.names, self._reader.used, samples)
            self._log.sync()
        except OSError as error:
            text = f"the log ends here: {cause(error)}; the run goes on"
            self._notes.once(Finding("log", text, place=self.log_path))
            self.log_path = None
