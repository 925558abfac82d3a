"""Plays a scenario on a machine, a slice at a time. How it is sliced changes nothing."""

import time
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from nova import Machine, Reason, Stop
from nova.errors import RunError
from nova.lab.scenario import transcript
from nova.lab.scenario.actions import Action
from nova.lab.scenario.checks import Check
from nova.lab.scenario.definition import Scenario, Wait
from nova.lab.scenario.document import Node
from nova.lab.scenario.evidence import Evidence
from nova.lab.scenario.measures import measure
from nova.lab.scenario.outcome import Failure, Outcome
from nova.lab.scenario.recorder import Recorder
from nova.machine.system import FOREVER
from nova.machine.timing import SECOND
from nova.running import interpreter
from nova.running.boot import LoaderHalt, loader_halt
from nova.running.faults import STORM_LIMIT, describe_storm, storm_length
from nova.tapp.stage import Stage
from nova.text import counted

_BETWEEN_LOOKS = 250_000  # instructions between looks at the host's clock
_PAUSES = (Reason.BREAKPOINT, Reason.WATCHPOINT)
_REPLACING = ("load", "restore", "bench", "boot")  # actions after which counts start afresh

Playing = Iterator[Stop | None]  # yields at the end of each slice


class _Moment(NamedTuple):
    instructions: int = FOREVER
    time: int = FOREVER


class _Abandoned(Exception):
    """The scenario cannot go on."""

    def __init__(self, node: Node, message: str) -> None:
        self.node, self.message = node, message


class Player:
    """Making one sets the machine up; `advance` plays the steps until there is an `outcome`.

    A fault of the file that shows only now, such as an unknown symbol, raises InputError.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        recorder: bool = False,
        update: bool = False,
        on_stage: Callable[[Stage], object] | None = None,
    ) -> None:
        self.scenario = scenario
        self.machine = Machine(**vars(scenario.settings))
        self.recorder = Recorder(self.machine) if recorder else None
        self.outcome: Outcome | None = None
        self.steps_done = 0
        self.on_action: Callable[[], object] = lambda: None  # called after each action of a step
        self._evidence = Evidence(self.machine, on_stage)
        self._evidence.transcripts = {} if update else None
        self._failures: list[Failure] = []
        self._origin = self._now  # what the limits count from; restoring a snapshot moves it
        self._slice_end = _Moment()
        self._host_seconds = self._slice_began = 0.0
        self._read_to = 0  # the teleprinter's position after the last text that was expected
        for action in scenario.set_up:
            self._do(action)
        self._playing = self._play()

    def advance(
        self, max_instructions: int | None = None, max_seconds: float | None = None
    ) -> Stop | None:
        """Play on for so long. Returns the stop if a breakpoint or watchpoint came first."""
        now = self._now
        self._slice_end = _Moment(
            FOREVER if max_instructions is None else now.instructions + max_instructions,
            FOREVER
            if max_seconds is None
            else now.time + round(min(max_seconds * SECOND, FOREVER)),
        )
        self._slice_began = time.monotonic()
        try:
            return next(self._playing, None)
        finally:
            self._host_seconds = self._host_time()

    def close(self) -> None:
        """Stop playing, and leave the machine to the caller."""
        self._playing.close()
        self._evidence.close()

    @property
    def _now(self) -> _Moment:
        return _Moment(self.machine.instructions, self.machine.cpu.time)

    def _host_time(self) -> float:
        return self._host_seconds + time.monotonic() - self._slice_began

    def _play(self) -> Generator[Stop | None, None, None]:
        scenario, finished = self.scenario, False
        try:
            for step in scenario.steps:
                self._keep_host_limit(step.node)
                if isinstance(step, Action):
                    self._do(step)
                    self.on_action()
                elif isinstance(step, Check):
                    self._failures += step.failures(self._evidence)
                else:
                    yield from self._wait(step)
                self.steps_done += 1
            if scenario.run_on:
                yield from self._run_on()
            finished = True
            for check in scenario.checks:
                self._failures += check.failures(self._evidence)
        except _Abandoned as cause:
            self._abandon(cause)
        self._evidence.close()
        self.outcome = self._conclude(finished)

    def _do(self, action: Action) -> None:
        evidence, before = self._evidence, self._now
        if action.key in _REPLACING:
            evidence.note_warnings()
        if self.recorder is None:
            action.do(self.machine, evidence.warn)
        else:
            self.recorder.do_action(action, evidence.warn)
        evidence.stop = None
        if action.key in _REPLACING:
            evidence.refusals.follow()
        if action.key == "load":  # the entry addresses may have moved
            evidence.watcher.restore(evidence.watcher.save())
        elif action.key == "restore":
            evidence.watcher.restore()
            self._read_to = self.machine.teleprinter.position
            moved = zip(self._origin, self._now, before, strict=True)
            self._origin = _Moment(*(origin + now - then for origin, now, then in moved))

    def _wait(self, step: Wait) -> Playing:
        node, goal, now = step.node, step.goal, self._now
        if node.key == "expect":
            yield from self._expect(node, goal)
        elif node.key == "wait":
            stop = yield from self._run(node)
            if stop.reason != goal:
                raise _Abandoned(node, f"expected {goal!r}: {stop}")
        else:
            if node.key == "run":
                end = _Moment(instructions=now.instructions + goal)
            else:
                since = now.time if node.key == "run_seconds" else 0
                end = _Moment(time=since + round(goal * SECOND))
            stop = yield from self._run(node, end=end)
            if not self._reached(end):
                ran = self.machine.instructions - now.instructions
                raise _Abandoned(node, f"it ended early, after {ran:,} instructions: {stop}")
            self._evidence.watcher.catch_up()

    def _expect(self, node: Node, text: str) -> Playing:
        teleprinter = self.machine.teleprinter
        unread = teleprinter.text_since(self._read_to)
        if (found := unread.find(text)) >= 0:
            self._read_to = teleprinter.position - len(unread) + found + len(text)
            return
        try:
            stop = yield from self._run(node, until=text)
            if stop.reason is not Reason.TEXT:
                raise _Abandoned(node, str(stop))
        except _Abandoned as cause:
            raise _Abandoned(node, f"{text!r:.200} never came: {cause.message}") from None
        self._read_to = teleprinter.position

    def _run_on(self) -> Playing:
        root, evidence = self.scenario.document.root, self._evidence
        stop = evidence.stop or (yield from self._run(root))
        if unread := self.machine.typist.untyped:
            raise _Abandoned(root, f"the keys {unread!r:.200} were never read: {stop}")
        if tape := self.machine.typist.tape_left.rstrip(b"\0"):
            evidence.warn(f"the teletype's reader has {counted(len(tape), 'byte')} left")
        is_checked = any(check.node.key == "stop" for check in self.scenario.checks)
        if stop.reason in (Reason.TAPE, Reason.IDLE) and not is_checked:
            evidence.warn(str(stop))

    def _run(
        self, node: Node, *, until: str = "", end: _Moment | None = None
    ) -> Generator[Stop | None, None, Stop]:
        """To the text, the moment or a stop. On the way to a moment, a program may wait."""
        machine, limits = self.machine, self.scenario.limits
        limit = _Moment(
            self._origin.instructions + limits.instructions,
            self._origin.time + round(limits.seconds * SECOND),
        )
        self._evidence.stop = None
        while True:
            now, ends = self._now, (limit, self._slice_end, end or limit)
            try:
                stop = machine.run(
                    until=until,
                    since=self._read_to,
                    max_instructions=min(
                        _BETWEEN_LOOKS, *(e.instructions - now.instructions for e in ends)
                    ),
                    max_seconds=max(min(e.time - now.time for e in ends), 0) / SECOND,
                    wait=end is not None,
                )
            except RunError as error:
                raise _Abandoned(node, str(error)) from None
            if stop.reason in _PAUSES:
                yield stop
            elif stop.reason not in (Reason.INSTRUCTIONS, Reason.TIME):
                return self._stopped(node, stop)
            elif end is not None and self._reached(end):
                return stop
            else:
                self._evidence.faults(running=True)
                if end is None and storm_length(machine) >= STORM_LIMIT:
                    raise _Abandoned(node, describe_storm(machine))
                self._keep_limits(node, limit)
                if self._reached(self._slice_end):
                    yield None

    def _reached(self, moment: _Moment) -> bool:
        now = self._now
        return now.instructions >= moment.instructions or now.time >= moment.time

    def _keep_limits(self, node: Node, limit: _Moment) -> None:
        limits, now = self.scenario.limits, self._now
        if now.instructions >= limit.instructions:
            raise self._at_limit(node, f"{limits.instructions:,} instructions")
        if now.time >= limit.time:
            raise self._at_limit(node, f"{limits.seconds:g} emulated seconds")
        self._keep_host_limit(node)

    def _keep_host_limit(self, node: Node) -> None:
        if self._host_time() > self.scenario.limits.host_seconds:
            raise self._at_limit(node, f"{self.scenario.limits.host_seconds:g} host seconds")

    def _at_limit(self, node: Node, spent: str) -> _Abandoned:
        return _Abandoned(node, f"the limit of {spent} was reached at {self.machine.pc:05o}")

    def _stopped(self, node: Node, stop: Stop) -> Stop:
        """Some stops are faults, whatever the scenario awaits."""
        machine = self.machine
        if stop.reason is Reason.HALT and self.recorder is not None:
            self.recorder.mark()
        if stop.reason is Reason.INDIRECTION:
            raise _Abandoned(node, str(stop))
        # A recording must replay even these, so a `run` may end at them.
        if node.path[-1:] != ("run",):
            if unknown := interpreter.unknown_word(machine, stop):
                raise _Abandoned(node, str(unknown))
            if (halt := loader_halt(machine, stop)) and halt is not LoaderHalt.LOADED:
                raise _Abandoned(node, halt.describe(machine))
        if stop.reason is not Reason.TEXT:
            self._evidence.stop = stop
        return stop

    def _abandon(self, cause: _Abandoned) -> None:
        """The checks still to come are moot, but wrong bits may be the cause of it all."""
        paper = transcript.tail(self.machine.printed)
        self._failures.append(Failure(cause.node.place, cause.message, paper))
        if self._evidence.mismatch:
            for check in self.scenario.all_checks:
                if check.node.key == "same_bits":
                    self._failures += check.failures(self._evidence)

    def _conclude(self, finished: bool) -> Outcome:
        scenario, evidence, now = self.scenario, self._evidence, self._now
        warnings = evidence.warnings()
        if self._failures and evidence.refusals.is_latest:  # any figures are of an earlier run
            cause, finished = evidence.refusals.causes[-1], False
            self._failures.insert(0, Failure(scenario.document.name, cause))
            warnings.remove(cause)
        if not scenario.all_checks:
            message = "it checks nothing: add a [check] table"
            self._failures.append(Failure(scenario.document.name, message))
        # The first wrong bit explains the rest, so it leads, and is told once.
        of_bits = [f for f in self._failures if f.place.endswith(".same_bits")]
        others = [f for f in self._failures if not f.place.endswith(".same_bits")]
        return Outcome(
            name=scenario.name,
            title=scenario.title,
            finished=finished,
            failures=of_bits[:1] + others,
            warnings=warnings,
            printed=self.machine.printed,
            measures=measure(
                evidence,
                instructions=now.instructions - self._origin.instructions,
                seconds=(now.time - self._origin.time) / SECOND,
            ),
            host_seconds=self._host_time(),
            transcripts=evidence.transcripts or {},
        )
