"""Follows any run of either package, with any data supply, and feeds the twin the same words.

It needs only what page zero promises: the addresses of BEGIN, START, DATIN and DTOUT. Its
breakpoints take note and let the machine go on, so the program's time and count do not change.

    START -> DATIN -> return -+-> DATIN -> return -> DTOUT -> return -+
      ^     (first sample)    |  (h, V)     (z)      (A, P)           |
      +------ restart --------+<--------------------------------------+

BEGIN ends a run. A supply may change h, V, CTHR and LAMBDA as it likes; if it or the user changes
A, P or the factor within a run, that shows as a mismatch.

`supply-arx` has a twin too. It is given each raw sample, and must make the same h and z.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from estimators.tapp.kernel import MAX_ORDER
from estimators.tapp.supply import ArxSupply
from estimators.tapp.words import Words
from nova.machine.machine import Machine
from nova.machine.system import Breakpoint
from nova.tapp import arx, memory
from nova.tapp.algorithms import DEFAULT, Algorithm, AnyTwin
from nova.tapp.memory import address, pointer, read_matrix, read_number, sizes, variable
from nova.tapp.stage import Mismatch, Stage

_RESUMING = 0xFFFF  # in I, when a package goes on from its factor


class _Phase(Enum):
    IDLE = auto()
    STARTING = auto()  # START is about to call DATIN
    FIRST_SAMPLE = auto()
    GAIN = auto()  # ends at DATIN, or at START if the package restarts
    NEXT_SAMPLE = auto()
    UPDATE = auto()
    OUTPUT = auto()


@dataclass
class Progress:
    """All that a watcher knows. Keep one beside each snapshot of the machine, to rewind both."""

    phase: _Phase = _Phase.IDLE
    awaited: int | None = None  # the address at which the phase ends
    seen: tuple[int, int] = (-1, -1)  # instruction count and address of the last note
    run: int = 0
    stages: int = 0  # of this run, restarts included
    restarts: int = 0
    algorithm: Algorithm = DEFAULT
    twin: "AnyTwin | None" = None
    supply: ArxSupply | None = None
    supplied: Words | None = None  # its latest h and z
    records: tuple[Words, ...] = ()
    resumed: bool = False
    prior: tuple[Words, Words] | None = None
    h: Words | None = None
    z: Words | None = None
    setting: int = 0
    variance: int = 0
    last: Stage | None = None
    mismatch: Mismatch | None = None  # the first of this run

    def copy(self) -> "Progress":
        return replace(self, twin=copy(self.twin), supply=copy(self.supply))


class Watcher:
    """Attached from its making until `close`. Run the machine as you like meanwhile.

    `on_stage` gets each stage as it ends. If it returns true, the run stops as at a breakpoint:
    at DTOUT, or at START for a restart.
    """

    def __init__(self, machine: Machine, on_stage: Callable[[Stage], object] | None = None) -> None:
        self._machine, self._on_stage = machine, on_stage
        self._now = Progress()
        self._breakpoints: dict[int, Breakpoint] = {}
        self._arm()

    def __enter__(self) -> "Watcher":
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._keep_only(set())

    @property
    def last(self) -> Stage | None:
        """The latest stage of the latest run."""
        return self._now.last

    @property
    def mismatch(self) -> Mismatch | None:
        """The first of the latest run; None while the twin agrees to the bit."""
        return self._now.mismatch

    @property
    def restarts(self) -> int:
        return self._now.restarts

    @property
    def running(self) -> bool:
        """Between START and the next BEGIN."""
        return self._now.phase is not _Phase.IDLE

    @property
    def covariance(self) -> Words | None:
        """The twin's P while a package with a factor runs, for then memory has none."""
        twin = self._now.twin
        return twin.p if twin and self.running and self._now.algorithm.factor else None

    def save(self) -> Progress:
        return self._now.copy()

    def restore(self, saved: Progress | None = None) -> None:
        """Go back to what `save` gave; or forget everything, as after loading another program."""
        self._now = Progress() if saved is None else saved.copy()
        self._arm()

    def catch_up(self) -> None:
        """A run that ends at a count stops short of the breakpoint there; see that address now."""
        if self._machine.pc in (self._now.awaited, self._arrived):
            self._take_note()

    def _entry(self, name: str) -> int:
        # Page zero is empty until the package is loaded, which may happen as the machine runs.
        return pointer(self._machine, f".{name}") or address(name)

    def _arm(self) -> None:
        self._begin, self._start = self._entry("BEGIN"), self._entry("START")
        self._arrived = arx.symbol("ARRIVED") if self._now.supply and self.running else None
        wanted = self._begin, self._start, self._now.awaited, self._arrived
        self._keep_only({place for place in wanted if place is not None})

    def _keep_only(self, wanted: set[int]) -> None:
        for place in self._breakpoints.keys() - wanted:
            self._machine.remove_breakpoint(self._breakpoints.pop(place))
        for place in wanted - self._breakpoints.keys():
            self._breakpoints[place] = self._machine.add_breakpoint(place, self._take_note)

    def _take_note(self) -> bool:
        machine, now = self._machine, self._now
        pc, stage = machine.cpu.pc, None
        if now.seen == (seen := (machine.cpu.instructions, pc)):
            return False
        now.seen = seen
        if pc == self._start:
            stage = self._at_start()
        elif pc == self._begin:
            self._enter(_Phase.IDLE, None)
        elif pc == self._arrived:
            self._note_sample()
        else:
            stage = self._end_phase()
        self._arm()
        return bool(stage and self._on_stage and self._on_stage(stage))

    def _enter(self, phase: _Phase, awaited: int | None) -> None:
        self._now.phase, self._now.awaited = phase, awaited

    def _at_start(self) -> Stage | None:
        machine, now, stage = self._machine, self._now, None
        if now.phase is _Phase.GAIN and variable(machine, "I") == 0:
            self._note_inputs()
            stage = self._finish_stage(restarted=True)
        elif pointer(machine, ".START") and all(1 <= n <= MAX_ORDER for n in sizes(machine)):
            algorithm = memory.algorithm_in(machine)
            self._now = Progress(seen=now.seen, run=now.run + 1, algorithm=algorithm)
            self._now.supply = memory.arx_supply_in(machine)
            if algorithm.factor:  # it uses up P before it asks for a sample
                self._choose_start()
        else:  # another program, or one that is about to overwrite itself
            self._enter(_Phase.IDLE, None)
            return None
        self._enter(_Phase.STARTING, pointer(machine, "DATIN"))
        return stage

    def _end_phase(self) -> Stage | None:
        machine, now, stage = self._machine, self._now, None
        way_back = machine.cpu.accumulator(3) & 0o77777
        match now.phase:
            case _Phase.STARTING:
                self._enter(_Phase.FIRST_SAMPLE, way_back)
            case _Phase.FIRST_SAMPLE:
                self._choose_start()
                self._enter(_Phase.GAIN, pointer(machine, "DATIN"))
            case _Phase.GAIN:
                self._note_inputs()
                self._enter(_Phase.NEXT_SAMPLE, way_back)
            case _Phase.NEXT_SAMPLE:
                assert now.twin
                now.z = read_matrix(machine, "H", now.twin.r)
                self._enter(_Phase.UPDATE, pointer(machine, "DTOUT"))
            case _Phase.UPDATE:
                stage = self._finish_stage(restarted=False)
                self._enter(_Phase.OUTPUT, way_back)
            case _Phase.OUTPUT:
                self._enter(_Phase.GAIN, pointer(machine, "DATIN"))
        return stage

    def _choose_start(self) -> None:
        """As START does. Tapp's package chooses once it has the first sample."""
        machine, now = self._machine, self._now
        if now.twin is not None:  # a restart, which the twin has made or not by itself
            return
        r, s = (min(max(size, 1), MAX_ORDER) for size in sizes(machine))
        a, answer = read_matrix(machine, "A", s, r), variable(machine, "I")
        now.twin = now.algorithm.twin(r, s, None, None)
        if now.algorithm.factor and answer == _RESUMING:
            memory.resume(machine, now.twin)
            now.resumed = True
        elif answer:
            prior = a, read_matrix(machine, "P", s, s)
            with suppress(ValueError):  # the package must refuse this P too, or it will differ
                now.twin, now.prior = now.algorithm.twin(r, s, *prior), prior

    def _note_sample(self) -> None:
        now = self._now
        assert now.supply
        record = memory.arx_record(self._machine, now.supply)
        stages = now.supply.take(record[None, 1:], record[:1])
        now.records += (record,)
        now.supplied = np.append(stages.h, stages.z) if len(stages.h) else None

    def _note_inputs(self) -> None:
        """What the package has just used: the supply has not run since."""
        machine, now = self._machine, self._now
        assert now.twin
        now.h, now.z = read_matrix(machine, "H", now.twin.s), np.zeros(now.twin.r, np.uint32)
        now.setting = read_number(machine, now.algorithm.symbol, now.algorithm)
        now.variance = read_number(machine, "V")

    def _finish_stage(self, *, restarted: bool) -> Stage:
        machine, now = self._machine, self._now
        twin, h, z = now.twin, now.h, now.z
        assert twin and h is not None and z is not None
        now.algorithm.tune(twin, now.setting)
        twin_restarted = False
        with suppress(ValueError):  # a LAMBDA out of range: the twin stands still, and so differs
            twin_restarted = not twin.step(h, z, variance=np.uint32(now.variance))
        a = read_matrix(machine, "A", twin.s, twin.r)
        if now.algorithm.factor:
            p, twin_p = memory.factors(machine, twin)
        else:
            p, twin_p = read_matrix(machine, "P", twin.s, twin.s), twin.p
        if restarted:  # START clears them, but only when it has a new sample
            a[:] = p[:] = 0
        now.stages += 1
        now.restarts += restarted
        now.last = Stage(
            algorithm=now.algorithm,
            run=now.run,
            number=now.stages,
            prior=now.prior,
            resumed=now.resumed,
            starting=variable(machine, "I") == 0,
            h=h,
            z=z,
            setting=now.setting,
            variance=now.variance,
            a=a,
            p=p,
            restarted=restarted,
            twin_a=twin.a,
            twin_p=twin_p,
            twin_restarted=twin_restarted,
            undetermined=now.algorithm.undetermined(twin),
            arx=now.supply.arx if now.supply else None,
            whitened=bool(now.supply and now.supply.whitens),
            supplied=now.supplied,
            records=now.records,
        )
        now.records = ()
        now.mismatch = now.mismatch or now.last.mismatch
        return now.last
