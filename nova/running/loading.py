"""Getting tapes into a machine: at once, or through the reader as in 1972."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from nova.errors import InputError
from nova.files import display_name
from nova.machine.machine import Machine, chooses_teletype
from nova.machine.stop import Reason
from nova.programs import Program, is_source, open_program, program_on, tape_bytes
from nova.running.boot import LoaderHalt, loader_halt, loader_start, self_loading_tape
from nova.tape import write_absolute
from nova.tape.kinds import is_self_loading

Warn = Callable[[str], None]

# Loading is over when the reader has stood still for this many emulated seconds.
_STILL_READER = 1.0
_FEW_BYTES = 0.01  # seconds: less than the leader takes


def load_at_once(
    machine: Machine, tapes: Sequence[str], warn: Warn, *, start_is_given: bool = False
) -> bool:
    """Load in order. True if one of them starts itself; its address is then in PC."""
    programs = [open_program(tape, start_is_given=start_is_given) for tape in tapes]
    for program in programs:
        machine.load(program)
    _pass_on_warnings(programs, warn)
    return _last_start(programs) is not None


def boot(
    machine: Machine, tapes: Sequence[str], switches: int, warn: Warn, *, start_is_given: bool
) -> bool:
    """Press PROGRAM LOAD and read the tapes in. True if there is then a program to run.

    A first tape that is self-loading brings its own loader; otherwise ours goes ahead of them.
    With another's loader the program may start at any time, so the last tape is left in the reader
    for the run to read, unless the user has given the start address.
    """
    first = b"" if is_source(tapes[0]) else tape_bytes(tapes[0])
    later = [open_program(tape, start_is_given=start_is_given) for tape in tapes[1:]]
    _pass_on_warnings(later, warn)
    if not is_self_loading(first):
        program = (
            open_program(tapes[0])
            if is_source(tapes[0])
            else program_on(tapes[0], first, start_is_given=start_is_given)
        )
        _pass_on_warnings([program], warn)
        machine.boot(self_loading_tape(either_reader=chooses_teletype(switches)), switches=switches)
        machine.run()
        return _read_with_our_loader(machine, [program, *later])
    machine.boot(first, switches=switches)
    for program in later:
        _read_until_still(machine)
        starts = program is later[-1] and not start_is_given
        image = replace(program.image, start=_last_start(later), autostart=starts)
        _mount(machine, write_absolute(image))
        if not _begins_to_read(machine):
            raise InputError(f"{display_name(tapes[0])}: it did not go on to read {program.name}")
        machine.symbols |= program.symbols
    if start_is_given:
        _read_until_still(machine)
    return True


def _pass_on_warnings(programs: list[Program], warn: Warn) -> None:
    for program in programs:
        for message in program.warnings:
            warn(message)


def _last_start(programs: list[Program]) -> int | None:
    starts = (program.image.starts_at for program in reversed(programs))
    return next((start for start in starts if start is not None), None)


def _read_with_our_loader(machine: Machine, programs: list[Program]) -> bool:
    for program in programs:
        # Without its start block's "go", a tape cannot run before the later ones are in.
        image = replace(program.image, autostart=False)
        _mount(machine, write_absolute(image))
        machine.pc = loader_start(machine)
        stop = machine.run()
        halt = loader_halt(machine, stop)
        if halt is not LoaderHalt.LOADED:
            raise InputError(f"{program.name}: {halt.describe(machine) if halt else stop}")
        machine.symbols |= program.symbols
    _mount(machine, b"")
    if (start := _last_start(programs)) is not None:
        machine.pc = start
    return start is not None


def _mount(machine: Machine, tape: bytes) -> None:
    (machine.typist if chooses_teletype(machine.switches) else machine.reader).mount(tape)


def _bytes_left(machine: Machine) -> int:
    """In both readers."""
    return len(machine.reader.tape) - machine.reader.position + len(machine.typist.keys)


def _begins_to_read(machine: Machine) -> bool:
    end, whole = machine.seconds + _STILL_READER, _bytes_left(machine)
    while _bytes_left(machine) == whole and machine.seconds < end:
        if machine.run(max_seconds=_FEW_BYTES).reason is not Reason.TIME:
            break
    return _bytes_left(machine) < whole


def _read_until_still(machine: Machine) -> None:
    left = None
    while left != (left := _bytes_left(machine)):
        if machine.run(max_seconds=_STILL_READER).reason is not Reason.TIME:
            return
