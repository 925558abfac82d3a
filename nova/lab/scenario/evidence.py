"""What a scenario's checks look at: the machine, how it stopped, and the package's stages."""

from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np

from estimators.tapp.words import Floats, to_floats
from nova import Machine, Stop
from nova.lab.bench import bench_of
from nova.lab.bench.playback import LaterWarning
from nova.lab.scenario.refusal import RefusalWatch
from nova.running import interpreter
from nova.running.faults import FaultReporter, Remedies
from nova.tapp.stage import Mismatch, Stage
from nova.tapp.watcher import Watcher
from nova.text import counted

_REMEDIES = Remedies("multiply_divide = true in [machine]", "the step line_printer = true")


class Evidence:
    def __init__(self, machine: Machine, on_stage: Callable[[Stage], object] | None) -> None:
        self.machine = machine
        self.stop: Stop | None = None  # None while the program could go on
        self.stages = self.restarts = 0  # of all runs of the package
        self.mismatch: Mismatch | None = None  # the first of them all
        self.last: Stage | None = None
        self.errors: dict[str, Floats] = {}  # of each method's latest estimate that was checked
        self.transcripts: dict[Path, str] | None = None  # a dict to renew them and not compare
        self._samples = array("I")  # h and z of each stage of the latest run
        self._notes: dict[str, None] = {}
        self._faults: list[str] = []
        self._reporter = FaultReporter(machine, _REMEDIES)
        self._on_stage = on_stage
        self.watcher = Watcher(machine, self._take_stage)
        self.refusals = RefusalWatch(machine)

    def close(self) -> None:
        self.watcher.close()
        self.refusals.close()

    def _take_stage(self, stage: Stage) -> None:
        if stage.number == 1 or stage.restarted:
            del self._samples[:]
        if not stage.restarted:
            self._samples.frombytes(stage.h.tobytes() + stage.z.tobytes())
        self.last, self.refusals.is_latest = stage, False
        self.stages += 1
        self.restarts += stage.restarted
        self.mismatch = self.mismatch or stage.mismatch
        if self._on_stage:
            self._on_stage(stage)

    def samples(self) -> tuple[Floats, Floats]:
        """The rows of h and of z from which the Nova made its latest estimate."""
        assert self.last
        s, r = self.last.a.shape
        rows = to_floats(np.array(self._samples, np.uint32)).reshape(-1, s + r)
        return rows[:, :s], rows[:, s:]

    def warn(self, message: str) -> None:
        self._notes[message] = None

    def faults(self, *, running: bool = False) -> list[str]:
        """The warnings so far of what the program did wrong."""
        self._faults += self._reporter.fresh(running=running)
        return self._faults

    def note_warnings(self) -> None:
        """Keep what the bench and the interpreter report, before either is replaced."""
        for message in self._present_warnings():
            self.warn(message)

    def _present_warnings(self) -> list[str]:
        bench = bench_of(self.machine)
        of_bench = bench.report().warnings if bench else ()
        return [*of_bench, *interpreter.flag_messages(self.machine)]

    def warnings(self) -> list[str]:
        found = list(dict.fromkeys([*self._notes, *self._present_warnings(), *self.faults()]))
        found += map(LaterWarning, dict.fromkeys(self.refusals.causes))
        if self.restarts:
            found.append(f"the minimum-norm start restarted {counted(self.restarts, 'time')}")
        if self.last and self.last.undetermined:
            rows = ", ".join(str(row + 1) for row in self.last.undetermined)
            found.append(f"the samples leave these rows of A undetermined: {rows}")
        return found
