"""Keeps the machine running between the screen's events, at the chosen speed."""

import asyncio
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from nova import Reason
from nova.console.monitor import running
from nova.console.monitor.monitor import Job, Monitor, Quit
from nova.console.monitor.table import find
from nova.console.tui.frames import Frames
from nova.console.workbench.verdict import Verdict, judge
from nova.console.workbench.workbench import Workbench
from nova.errors import NovaError

# In seconds.
_TURN = 0.002  # that the machine has before the screen's events get theirs
_INPUT_PRIORITY = 0.1
_PACED_SLEEP = 0.05
_WAITING_SLEEP = 1.0
_LIVE_SLEEP = 0.02  # between looks for a live row
_MOST_BEHIND = 2.0  # a host that cannot keep up does not try to catch up later
_WAIT_LASTS = 2.5  # emulated: the typist tells of a wait more often than this
_BELLS_APART = 0.1  # as a teletype's are at the least
BELL_SHOWN = 1.0

_OPENING = 160  # characters: the package's questions, and the first two stages of example 1
_OPENED = "That was the speed of 1972: ten characters a second. Now it runs flat out; F9 changes."


class Operator:
    """Its owner sets the `on_` callbacks, and awaits `work`."""

    def __init__(self, workbench: Workbench, *, paced: bool) -> None:
        self.on_change: Callable[[], object] = lambda: None
        self.on_line: Callable[[str], object] = lambda _line: None
        self.on_error: Callable[[str], object] = lambda _message: None
        self.on_quit: Callable[[int], object] = lambda _status: None
        self.on_notice: Callable[[str], object] = lambda _message: None
        self.on_bell: Callable[[], object] = lambda: None
        self.workbench, workbench.on_print = workbench, self._note_printed
        self.monitor = Monitor(workbench, lambda line: self.on_line(line), find, limit=None)
        self._paced = paced
        self.is_opening = False  # paced until some lines are printed, or the user takes charge
        self._rang_at = -BELL_SHOWN
        self.waiting: Reason | None = None
        self.job: Job | None = None
        self._wake = asyncio.Event()
        self._frames = Frames()
        self._drawn_at = workbench.now
        self._yields_until = 0.0
        self._offset = 0.0  # the host's clock minus the machine's, when they keep pace
        self._wait_seen = (0.0, 0)  # the machine's seconds, and its last activity

    @property
    def paced(self) -> bool:
        """As in 1972, or else flat out."""
        return self._paced or self.is_opening

    @paced.setter
    def paced(self, paced: bool) -> None:
        self._paced, self.is_opening = paced, False

    @property
    def is_ringing(self) -> bool:
        return time.monotonic() < self._rang_at + BELL_SHOWN - _BELLS_APART

    def _note_printed(self, text: str) -> None:
        if "\a" in text and time.monotonic() > self._rang_at + _BELLS_APART / 2:
            self._rang_at = time.monotonic()
            self.on_bell()
        if self.is_opening and self.workbench.machine.teleprinter.position >= _OPENING:
            self.is_opening = False
            self.on_notice(_OPENED)

    @property
    def is_running(self) -> bool:
        return self.job is not None

    @property
    def is_hurried(self) -> bool:
        """Running flat out, so that whatever the screen spends is taken from the machine."""
        is_held_up = self.paced or self.waiting or self.workbench.awaits_live_rows
        return self.is_running and not is_held_up

    @property
    def verdict(self) -> Verdict | None:
        return judge(self.workbench, busy=self.is_running, hurried=self.is_hurried)

    def command(self, line: str) -> None:
        """A command that runs the machine takes the place of any that is doing so."""
        with self.attempt():
            generation = self.workbench.generation
            job = self.monitor.execute(line)
            if job is not None or generation != self.workbench.generation:
                self._drop_job()
                self.job, self.monitor.report = job, ""

    def script(self, name: str, lines: list[str]) -> None:
        with self.attempt():
            self._drop_job()
            self.job, self.monitor.report = self.monitor.script(name, lines), ""

    def do(self, key: str, value: object) -> None:
        with self.attempt():
            self.workbench.do(key, value)

    def stop(self) -> None:
        if self.is_running:
            with self.attempt():
                self._drop_job()
                running.report(self.monitor, "Stopped")

    def yield_to_input(self) -> None:
        """A key passes through many widgets' queues. Do not make it wait a turn at each."""
        self._yields_until = time.monotonic() + _INPUT_PRIORITY

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Around whatever the user asks for: an error is shown, and so is the outcome."""
        with self._errors_shown():
            yield
        self.waiting = None
        self._keep_pace_from_now()
        self._frames.hurry()
        self._wake.set()
        if not self.is_running:
            self.on_change()

    async def work(self) -> None:
        # Threads read the keys and write the screen. One that waits for the interpreter's lock
        # insists only after this interval, and every turn starts its wait afresh.
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_TURN / 10)
        try:
            await self._take_turns()
        finally:
            sys.setswitchinterval(usual)

    async def _take_turns(self) -> None:
        while True:
            self._wake.clear()
            if self.job is None:
                await self._wake.wait()
                continue
            was_waiting, began, sleep = self.waiting, time.monotonic(), 0.0
            while self.job is not None and not sleep and time.monotonic() < began + _TURN:
                sleep = self._advance(self.job)
            self._frames.note_running(time.monotonic() - began)
            if self._is_worth_drawing(was_waiting, flat_out=not sleep):
                self._frames.note_drawn()
                self._drawn_at = self.workbench.now
                self.on_change()
            if sleep:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), sleep)
            else:
                await asyncio.sleep(_TURN if time.monotonic() < self._yields_until else 0)

    def _is_worth_drawing(self, was_waiting: Reason | None, *, flat_out: bool) -> bool:
        if self.job is None:
            return True
        if self.workbench.awaits_live_rows:  # the machine stands still
            has_moved = self.workbench.now != self._drawn_at or self.waiting is not was_waiting
            return bool(self.waiting) and (has_moved or self._frames.is_wanted)
        # A live row is drawn when its stage is done, and not also as it begins.
        has_changed = self.waiting is not was_waiting and bool(
            self.waiting or not self.workbench.live
        )
        return has_changed or self._frames.is_due(flat_out=flat_out)

    @property
    def _is_paced(self) -> bool:
        """A machine that waits in a loop keeps pace at either speed, and so costs little."""
        loops = self.waiting is not None and not self.workbench.awaits_live_rows
        return (self.paced or loops) and not self.workbench.reversing

    def _advance(self, job: Job) -> float:
        """Run a slice if one is due; or else say how long to sleep."""
        workbench = self.workbench
        behind = time.monotonic() - self._offset - workbench.machine.seconds
        if not self._is_paced or abs(behind) > _MOST_BEHIND:
            self._keep_pace_from_now()
            behind = _PACED_SLEEP
        if behind < _PACED_SLEEP / 10:
            return _WAITING_SLEEP if self.waiting and not workbench.live else _PACED_SLEEP
        workbench.pace = behind if self._is_paced else None
        self.job = None  # unless it yields again
        with self._errors_shown(), suppress(StopIteration):
            self._note_wait(next(job))
            self.job = job
        return _LIVE_SLEEP if self.waiting and workbench.awaits_live_rows else 0

    def _note_wait(self, reason: Reason | None) -> None:
        machine = self.workbench.machine
        seconds, activity = self._wait_seen
        if reason is not None:
            self.waiting, self._wait_seen = reason, (machine.seconds, machine.bus.last_activity)
        elif (
            self.workbench.live  # it runs only when a row has come
            and self.waiting is Reason.IDLE
        ) or (machine.bus.last_activity != activity or machine.seconds > seconds + _WAIT_LASTS):
            self.waiting = None

    def _keep_pace_from_now(self) -> None:
        self._offset = time.monotonic() - self.workbench.machine.seconds - _PACED_SLEEP

    def _drop_job(self) -> None:
        job, self.job, self.is_opening = self.job, None, False
        if job is not None:
            job.close()

    @contextmanager
    def _errors_shown(self) -> Iterator[None]:
        try:
            yield
        except NovaError as error:
            self.on_error(str(error))
        except Quit as leaving:
            self.on_quit(leaving.status)
