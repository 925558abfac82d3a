"""A machine with its recorder, its timeline, and all that the debugger attaches to it.

Every input goes through `do`, and every instruction through `run_slice`. After going back, running
forwards repeats the old inputs at their old times, until a new input makes a new future.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nova import Machine, Reason, Stop
from nova.console.workbench import guided
from nova.console.workbench.data import DataRequest, DataRun, Steps, is_data_file
from nova.console.workbench.estimation import Estimation
from nova.console.workbench.live import LiveFeed
from nova.console.workbench.sources import Sources
from nova.console.workbench.timeline import Checkpoint, Moment, Timeline
from nova.console.workbench.traces import Traces
from nova.console.workbench.traps import Hit, Traps
from nova.errors import InputError
from nova.files import PathLike
from nova.lab import bench
from nova.lab.scenario import actions
from nova.lab.scenario.definition import MAX_STEPS, Scenario
from nova.lab.scenario.document import MAX_COMMAS
from nova.lab.scenario.outcome import Outcome
from nova.lab.scenario.player import Player
from nova.lab.scenario.recorder import Recorder
from nova.lab.scenario.tapes import SELF_LOADING
from nova.machine.system import FOREVER
from nova.machine.timing import SECOND
from nova.programs import Program, is_source, locate, open_program
from nova.running.faults import FaultReporter, Remedies

PACKAGE_TAPES = ("interpreter-1972", "supply-simulator", "package")

# In seconds of the host's time. A slice is short, so that keys answer at once; a step back replays
# at most the stretch since a checkpoint.
_SLICE_SECONDS = 0.002
_CHECKPOINT_SECONDS = 0.1
_SMALLEST_SLICE, _LARGEST_SLICE = 2**8, 2**19
_SLOW_INSTRUCTION = 6e-6  # emulated seconds
_REMEDIES = Remedies("nova console --mul-div", "attach lpt FILE")


def _no_parser(_words: Sequence[str]) -> DataRequest:
    raise InputError("this console was not started by nova console, so it reads no data")


class Workbench:
    def __init__(self, **settings: Any) -> None:
        self.traps = Traps()
        self.sources = Sources()
        self.inputs: set[Path] = set()  # files that must not be overwritten
        self.warn: Callable[[str], None] = lambda _message: None
        self.on_print: Callable[[str], None] = lambda _text: None  # not while running backwards
        self.parse_data: Callable[[Sequence[str]], DataRequest] = _no_parser  # for typed words
        self.pace: float | None = None  # emulated seconds that the next slice should last at most
        self.horizon = FOREVER  # the count of instructions that no slice goes beyond
        self.generation = 0  # counts the times that the past was dropped for another machine's
        self.jumps = 0  # counts the times that the state was replaced
        self.reversing = False
        self._player: Player | None = None
        self._pending_steps: guided.PendingSteps = ()
        self._slice = _SMALLEST_SLICE
        self._unsaved_seconds = 0.0
        self._owes_checkpoint = False
        self._adopt(Recorder(Machine(**settings)))

    def _adopt(self, recorder: Recorder) -> None:
        self.recorder, self.machine = recorder, recorder.machine
        self.estimation, self.traces = Estimation(self.machine), Traces(self.machine)
        self._faults = FaultReporter(self.machine, _REMEDIES)
        self.scenario: Scenario | None = None
        self.outcome: Outcome | None = None  # of a scenario that has been played to its end
        self._begin_generation()

    def _begin_generation(self) -> None:
        self.generation += 1
        self.reader_name, self._pending_steps = "", ()
        self.live: LiveFeed | None = None
        self.jumps += 1
        self.timeline = Timeline()
        self.estimation.restore()
        self.traces.restore()
        self.checkpoint()

    @property
    def now(self) -> Moment:
        return Moment(self.machine.cpu.time, self.machine.instructions)

    @property
    def in_the_past(self) -> bool:
        return self.machine.cpu.time < self.timeline.end.time

    @property
    def is_playing(self) -> bool:
        return self._player is not None

    @property
    def latest_punched(self) -> bytes:
        """The punch's tape at the latest moment: going back takes none of it away."""
        if not self.in_the_past:
            return self.machine.punched
        return bytes(self.timeline.before(Moment()).state["devices"]["PTP"]["tape"])

    @property
    def latest_printout(self) -> bytes | None:
        """The same for the line printer's paper; None if there is no line printer."""
        if not self.in_the_past:
            return bytes(self.machine.line_printer.paper) if self.machine.has_line_printer else None
        printer = self.timeline.before(Moment()).state["devices"].get("LPT")
        return bytes(printer["paper"]) if printer else None

    @property
    def typed(self) -> str:
        """The keys that have been given to this machine, up to this moment."""
        return guided.keys_in(self.recorder.up_to(self.notes_so_far).actions)

    @property
    def notes_so_far(self) -> int:
        """The recorder's length at this moment."""
        return self.timeline.before(self.now).notes if self.in_the_past else len(self.recorder)

    @property
    def start_address(self) -> int:
        """Where the program was last started, by its tape or by hand; or else PC."""
        start = self.recorder.up_to(self.notes_so_far).start_address
        if start is None and (program := self.sources.owner(self.machine, self.machine.pc)):
            start = program.image.start  # it was booted or restored
        return self.machine.pc if start is None else start

    @property
    def runs_package(self) -> bool:
        """False also while it lies unused beside another program."""
        if (watcher := self.estimation.watcher) is None:
            return False
        other = self.sources.other_program(self.machine)
        # One that has no start address may be a routine that the package calls.
        return other is None or (watcher.running and other.image.start is None)

    # Inputs

    def do(self, key: str, value: object) -> None:
        """Do a scenario's step. If it fails, nothing has changed."""
        self._do(actions.loose_action(key, value))

    def _do(self, action: actions.Action) -> None:
        self._refuse_while_reversing()
        if self.in_the_past:
            present, was_passed = self._capture(), self.machine.cpu.announced
            action.do(self.machine, lambda _message: None)  # a trial
            self.reinstate(present)
            self.machine.cpu.announced = was_passed
            self.forget_future()
        if action.key == "samples" and self._is_too_long_to_record:
            action.do(self.machine, self.warn)  # so that memory does not grow without end
        else:
            self.recorder.do_action(action, self.warn)
        if self._player is not None and action.key == "change":
            # The scenario's checks are for another plant, but its typing should go on.
            left = self._player.scenario.steps[self._player.steps_done :]
            self._pending_steps = guided.automatic_steps(left, keys=True)
        self.stop_playing()
        self._after_action(restored=action.key == "restore")

    @property
    def _is_too_long_to_record(self) -> bool:
        """The recorder would refuse to save what it already has: each value brings a comma."""
        connected = bench.bench_of(self.machine)
        values = connected.rows_received * len(connected.live_row) if connected else 0
        return len(self.recorder) > MAX_STEPS + 1 or values > MAX_COMMAS + MAX_STEPS

    def _refuse_while_reversing(self) -> None:
        if self.reversing:
            raise InputError("the machine is running backwards; stop it first")

    def refit(self, **changes: Any) -> None:
        """Change the settings of a machine that has not run, by doing all again on a new one."""
        settings = asdict(self.machine.settings)
        if settings | changes == settings:
            return
        done = self.recorder.actions
        is_set_up = self.scenario or self.live or any(a.key == "restore" for a in done)
        if self.machine.instructions or is_set_up:
            raise InputError(
                "the machine can be changed only before it first runs; "
                "nova console has options such as --memory"
            )
        recorder, reader_name = Recorder(Machine(**settings | changes)), self.reader_name
        for action in done:
            recorder.do_action(action, lambda _message: None)
        opened = self.estimation.opened, self.estimation.opened_tape
        self._adopt(recorder)
        self.estimation.opened, self.estimation.opened_tape = opened
        self.reader_name, self._owes_checkpoint = reader_name, True

    def load(self, tape: str) -> Program:
        """A built-in name, an absolute tape or a source."""
        program = open_program(path := self.find_tape(tape))
        self.do("load", tape)
        self.sources.add(path, program)
        for message in program.warnings:
            self.warn(message)
        return program._replace(name=tape)

    def learn_symbols(self, tape: str) -> None:
        """For a tape that the machine is to read by itself. A damaged one has none."""
        with suppress(InputError):
            self.do("symbols", tape)
            self.sources.add(locate(tape), open_program(tape))

    def find_tape(self, name: str) -> Path:
        path = Path(locate(name))
        if not path.is_file():
            raise InputError(f"{name}: not an ordinary file")
        return self.guard(path)

    def guard(self, name: PathLike) -> Path:
        """Note that a file is read, so that it will not be written."""
        self.inputs.add(Path(name).absolute())
        return Path(name)

    def mount(self, tape: str, *, behind_loader: bool = False) -> None:
        self.find_tape(tape)
        self.do("reader", [SELF_LOADING, tape] if behind_loader else tape)
        self.reader_name = tape
        if self.estimation.watcher is not None and is_data_file(tape):
            self.warn(
                f"{tape} is no tape of numbers: the package would take its letters for numbers. "
                "Open it as data: F4 and then d, or the command data"
            )

    def open_data(self, request: DataRequest) -> DataRun:
        """Take a new machine, about to do what `nova identify` does."""
        data = DataRun(request)
        self.start_afresh(data.steps())
        self.estimation.opened, self.estimation.opened_tape = data, self.machine.reader.tape
        self.reader_name = data.name
        for name in data.files:
            self.guard(name)
        for finding in data.findings:
            self.warn(str(finding))
        return data

    def start_afresh(self, steps: Steps) -> None:
        """Take a new machine with these done to it. If one fails, the old machine stays."""
        recorder = Recorder(Machine(**asdict(self.machine.settings)))
        for key, value in steps:
            recorder.do_action(actions.loose_action(key, value), self.warn)
        self.stop_playing()
        self._adopt(recorder)
        self._owes_checkpoint = True

    @property
    def awaits_live_rows(self) -> bool:
        connected = self.live and not self.in_the_past and bench.bench_of(self.machine)
        return bool(connected and connected.awaits_row)

    def take_live_rows(self, timeout: float) -> bool:
        """Whether any had come, or the end of them."""
        connected = bench.bench_of(self.machine)
        assert self.live and connected
        if samples := self.live.poll(connected, timeout):
            self.do("samples", samples)
        return bool(samples)

    def forget_future(self) -> None:
        self._refuse_while_reversing()
        if self.in_the_past:
            self.recorder.truncate(self.notes_so_far)
            self.checkpoint()

    def set_up(self, scenario: Scenario, *, play: bool) -> None:
        """Take a new machine, as a scenario has it. Running it does the steps: all of them with
        `play`, or else all but the keys.
        """
        player = Player(scenario, recorder=True)
        assert player.recorder is not None
        self.stop_playing()
        self._adopt(player.recorder)
        self.scenario, self._player = scenario, player
        self.inputs.update(path.absolute() for path in scenario.inputs + scenario.transcripts)
        for path in scenario.inputs[1:]:
            if is_source(path) or path.suffix == ".ab":
                with suppress(InputError):  # one of several sources, perhaps
                    self.sources.add(path, open_program(path))
        restores = any(isinstance(s, actions.Action) and s.key == "restore" for s in scenario.steps)
        player.on_action = lambda: self._after_action(restored=restores)
        if not play:
            self.stop_playing()
            self._run_steps(guided.automatic_steps(scenario.steps))

    def _run_steps(self, pending: guided.PendingSteps) -> None:
        """Up to the next wait."""
        self._pending_steps = ()  # one that fails is the last
        while pending and isinstance(pending[0], actions.Action):
            self._do(pending[0])
            pending = pending[1:]
        self._pending_steps, self._owes_checkpoint = pending, True

    def stop_playing(self) -> None:
        if self._player is not None:
            self._player.close()
            self._player = None

    def _after_action(self, *, restored: bool) -> None:
        self.traps.refresh()
        if restored:
            self.estimation.is_restored = True
            self._begin_generation()
        else:
            self.estimation.follow()
            self.traces.follow()
            self._owes_checkpoint = True  # one serves for many inputs in a row
            if self.is_playing:  # it runs on at once
                self.checkpoint()

    # Checkpoints

    def checkpoint(self) -> None:
        """Make this moment the timeline's end."""
        self.timeline.add(self._capture())
        self._unsaved_seconds, self._owes_checkpoint = 0.0, False

    def keep_present(self) -> None:
        if self._owes_checkpoint or self.machine.cpu.time > self.timeline.end.time:
            self.checkpoint()

    def _capture(self) -> Checkpoint:
        saved = self.machine.snapshot(), self.estimation.save(), self.traces.save()
        return Checkpoint(
            self.now, *saved, len(self.recorder), self.reader_name, self._pending_steps
        )

    def reinstate(self, checkpoint: Checkpoint) -> None:
        bench.restore(self.machine, checkpoint.state)
        self.machine.cpu.announced = False  # a breakpoint here may be newer than the checkpoint
        self.estimation.restore(checkpoint.estimation)
        self.traces.restore(checkpoint.traces)
        self.reader_name, self._pending_steps = checkpoint.reader_name, checkpoint.pending_steps
        self.traps.refresh()
        self.jumps += 1

    # Running

    def run_slice(
        self, end: Moment, *, until: str = "", since: int = 0, wait: bool
    ) -> tuple[Stop, Hit | None]:
        """Run a short way towards `end`. The keywords are those of `Machine.run`."""
        if self._owes_checkpoint:
            self.checkpoint()
        machine, now, began = self.machine, self.now, time.perf_counter()
        coming = self.timeline.after(now)
        end_time = min(end.time, coming.moment.time) if coming else end.time
        last = end.instructions if self.reversing else min(end.instructions, self.horizon)
        count = min(self._slice, last - now.instructions)
        # Pace goes by instructions, as a recording can be cut only between two of them.
        if self.pace is not None and not self.reversing:
            count = min(count, int(self.pace / _SLOW_INSTRUCTION) + 1)
        printed = machine.teleprinter.position
        if not until:
            until, since = guided.awaited_text(self._pending_steps), 0
        try:
            if self._player is not None:
                stop = self._play(self._player, count)
            else:
                stop = machine.run(
                    until=until,
                    since=since,
                    max_instructions=count,
                    max_seconds=(end_time - now.time) / SECOND,
                    wait=wait or coming is not None,  # what it waits for may lie ahead
                )
        finally:
            if machine.teleprinter.position > printed and not self.reversing:
                self.on_print(machine.teleprinter.text_since(printed))
        spent, hit = time.perf_counter() - began, self.traps.hit(stop)
        self._fit_slice(spent)
        self.estimation.follow()
        if coming is None:
            self._unsaved_seconds += spent
            if stop.reason is Reason.HALT:
                self.recorder.mark()
            if guided.is_wait_over(self._pending_steps, machine, stop, printed):
                self._run_steps(self._pending_steps[1:])
                if stop.reason is not Reason.BREAKPOINT:
                    stop = stop._replace(reason=Reason.INSTRUCTIONS)
            if stop.reason is Reason.HALT or self._unsaved_seconds > _CHECKPOINT_SECONDS:
                self.checkpoint()
        elif machine.cpu.time >= coming.moment.time:
            self.reinstate(coming)
        return stop, hit

    def tell_faults(self, *, running: bool = False) -> None:
        for message in self._faults.fresh(running=running):
            self.warn(message)

    def _play(self, player: Player, count: int) -> Stop:
        try:
            stop = player.advance(count)
        except InputError:
            self.stop_playing()
            raise
        pc = self.machine.pc
        if player.outcome is not None:
            self.outcome = player.outcome
            self.stop_playing()
            if self.machine.halted:
                return Stop(Reason.HALT, (pc - 1) & 0o77777, "HALT")
        return stop or Stop(Reason.INSTRUCTIONS, pc, "the slice has ended")

    def _fit_slice(self, spent: float) -> None:
        factor = min(_SLICE_SECONDS / max(spent, 1e-9), 2)
        self._slice = min(max(int(self._slice * factor), _SMALLEST_SLICE), _LARGEST_SLICE)

    def normalise_stop(self) -> None:
        """Make the state the same however the machine came to stop here.

        What is due happens, the watcher sees this address, and a breakpoint here counts as passed.
        """
        machine, cpu = self.machine, self.machine.cpu
        actions.settle(machine)
        if not (cpu.interrupts_on and not cpu.interrupts_wait and cpu.done & cpu.unmasked):
            here, cpu.announced = machine.add_breakpoint(machine.pc), False
            machine.run(wait=True)
            machine.remove_breakpoint(here)
        machine.halted = True
