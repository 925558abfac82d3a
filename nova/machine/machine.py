"""`Machine`: the headless face of the emulator, for the commands and for Python users alike."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from nova import floats
from nova.errors import InputError
from nova.files import PathLike, display_name, read_bytes, write_file
from nova.machine.notice import say_if_slow
from nova.machine.settings import Settings
from nova.machine.stop import Reason, Stop
from nova.machine.system import FOREVER, Computer
from nova.machine.timing import SECOND
from nova.programs import Program, open_program
from nova.tape import Symbols, read_absolute

if TYPE_CHECKING:
    from nova.machine.snapshot import Equip, State

DEFAULT_MAX_INSTRUCTIONS = 2_000_000_000
READER_SWITCHES, TELETYPE_SWITCHES = 0o12, 0o10

Address = int | str  # a number, or an expression such as "BEGIN+2" or "400" (octal)

_MESSAGES = {
    Reason.HALT: "HALT at {at}",
    Reason.TEXT: "the awaited text was printed",
    Reason.KEY: "the program waits for a key at {at}",
    Reason.TAPE: "the program waits for the reader at {at}, and there is no more tape",
    Reason.IDLE: "the program never halts: nothing can end its loop at {at}",
    Reason.INSTRUCTIONS: "the instruction limit was reached at {at}",
    Reason.TIME: "the time limit was reached at {at}",
    Reason.BREAKPOINT: "breakpoint at {at}",
    Reason.WATCHPOINT: "watched word {at} was written",
    Reason.INDIRECTION: "endless indirect chain at {at}",
}


class Machine(Computer):
    r"""A Nova with teletype, reader, punch and clock. The keywords are those of `Settings`.

    >>> machine = Machine(model="1200", memory_k=4)
    >>> for tape in "interpreter", "supply-simulator", "package":
    ...     _ = machine.load(tape)
    >>> machine.type("3")
    >>> machine.run(until="S =").reason
    <Reason.TEXT: 'text'>
    >>> machine.printed
    '\r\n\nR =     3\r\n\nS ='
    >>> machine.examine("R"), machine.read_floats("V")
    (3, [1.0])
    """

    def __init__(self, **settings: Any) -> None:
        super().__init__(Settings(**settings))
        self.symbols = Symbols()
        say_if_slow()

    # Loading and starting

    def load(self, tape: PathLike | bytes | Program) -> Program:
        """Load a built-in name, a tape or a source at once. If it starts itself, PC is set."""
        if isinstance(tape, bytes | bytearray):
            tape = Program("tape", read_absolute(bytes(tape)), Symbols())
        program = tape if isinstance(tape, Program) else open_program(tape)
        words = program.image.words
        if (top := max(words, default=0)) >= self.settings.memory_words:
            raise InputError(
                f"{program.name}: it loads address {top:o}, "
                f"beyond this machine's {self.settings.memory_k}K of memory"
            )
        for address, word in words.items():
            self.cpu.write(address, (word,))
        self.symbols |= program.symbols
        if program.image.starts_at is not None:
            self.pc = program.image.starts_at
        return program

    def boot(self, tape: bytes | None = None, *, switches: int = READER_SWITCHES) -> None:
        """Press PROGRAM LOAD, with `tape` in the reader. `run` then reads it in.

        With 10 in the lowest six switches, that is the teletype's reader, unless the only tape is
        in the other one: stored scenarios boot from that whatever the switches say.
        """
        is_in_other = tape is None and self.reader.tape and not self.typist.tape_left
        by_teletype = chooses_teletype(switches) and not is_in_other
        if tape is not None:
            (self.typist if by_teletype else self.reader).mount(tape)
        self.reset()
        self.switches = switches
        program = self.load(open_program("program-load")._replace(symbols=Symbols()))
        for address, word in program.image.words.items():
            if by_teletype and word >> 13 == 0b011:  # an I/O instruction
                self.deposit(address, word & ~0o77 | TELETYPE_SWITCHES)

    def reset(self) -> None:
        """Press RESET: clear every device and mask, and turn interrupts off."""
        self.bus.reset()
        self.cpu.interrupts_on = self.cpu.interrupts_wait = False

    # Running

    def type(self, text: str) -> None:
        """Queue keys. Each waits until the program is ready for it."""
        self.typist.add(text, urgent=False)

    def press(self, text: str) -> None:
        """Queue keys that go to a busy program too, as a person's would to break into it."""
        self.typist.add(text, urgent=True)

    def run(
        self,
        *,
        until: str = "",
        since: int | None = None,
        max_instructions: int | None = DEFAULT_MAX_INSTRUCTIONS,
        max_seconds: float | None = None,
        wait: bool = False,
    ) -> Stop:
        """Run from PC until a `Reason` arises. Limits count from here; seconds are emulated.

        `until` ends the run when that text has been printed, from now or from the teleprinter's
        position `since`. With `wait`, a program that waits in vain is left to wait. Only executed
        instructions take the host's time, but the idle ones that are skipped count as well.
        """
        if not until.isascii():
            raise InputError(f"the teleprinter can never print {until!r}")
        cpu = self.cpu
        end_time = last_instruction = FOREVER
        if max_seconds is not None and max_seconds < FOREVER / SECOND:
            end_time = min(cpu.time + round(max(max_seconds, 0) * SECOND), FOREVER)
        if max_instructions is not None:
            last_instruction = min(cpu.instructions + max_instructions, FOREVER)
        if since is None:
            since = self.teleprinter.position
        return self._describe(self.advance(end_time, last_instruction, until.encode(), since, wait))

    def step(self) -> Stop:
        """Execute one instruction, even if it is at a breakpoint."""
        while (stop := self.run(max_instructions=1, wait=True)).reason is Reason.BREAKPOINT:
            pass
        return stop

    def _describe(self, reason: Reason) -> Stop:
        address = self.pc
        if reason is Reason.HALT:
            address = (address - 1) & 0o77777
        elif reason is Reason.WATCHPOINT:
            address = self.cpu.watched
        message = _MESSAGES[reason].format(at=f"{address:05o}")
        if reason is Reason.IDLE:
            polled = [code for code in range(64) if self.cpu.loop_tests >> code & 1]
            if absent := [f"{code:o}" for code in polled if code not in self.bus.devices]:
                message += f"; it waits for device {' or '.join(absent)}, which is not connected"
        return Stop(reason, address, message)

    # Looking

    @property
    def pc(self) -> int:
        return self.cpu.pc

    @pc.setter
    def pc(self, address: Address) -> None:
        self.cpu.pc = self.address(address)
        self.cpu.announced = False
        self.bus.started = 0

    @property
    def accumulators(self) -> tuple[int, ...]:
        return tuple(self.cpu.accumulator(number) for number in range(4))

    @accumulators.setter
    def accumulators(self, words: Iterable[int]) -> None:
        for number, word in zip(range(4), words, strict=True):
            self.cpu.set_accumulator(number, _word(word))

    @property
    def carry(self) -> int:
        return self.cpu.carry

    @carry.setter
    def carry(self, bit: int) -> None:
        self.cpu.carry = int(bool(bit))

    @property
    def switches(self) -> int:
        return self.cpu.switches

    @switches.setter
    def switches(self, word: int) -> None:
        self.cpu.switches = _word(word)

    @property
    def instructions(self) -> int:
        return self.cpu.instructions

    @property
    def seconds(self) -> float:
        """Emulated time since the machine was built."""
        return self.cpu.time / SECOND

    @property
    def printed(self) -> str:
        """The teleprinter's paper: at least the last million characters."""
        return self.teleprinter.text_since(0)

    @property
    def punched(self) -> bytes:
        return bytes(self.punch.tape)

    def address(self, address: Address) -> int:
        if isinstance(address, str):
            from nova.asm import parse_address

            return parse_address(address, self.symbols.values)
        if not 0 <= address <= 0o77777:
            raise InputError(f"address {address:o} is not within 0 to 77777")
        return int(address)

    def examine(self, address: Address) -> int:
        return self.cpu.read(self.address(address), 1)[0]

    def deposit(self, address: Address, *words: int) -> None:
        """Write words from `address` on. Negative ones are taken as two's complement."""
        first = self.address(address)
        self.settings.check_in_memory(first + len(words) - 1)
        self.cpu.write(first, [_word(word) for word in words])

    def read_words(self, address: Address, count: int) -> list[int]:
        return self.cpu.read(self.address(address), count)

    def read_float_words(self, address: Address, count: int = 1) -> list[int]:
        """Floating numbers as 32-bit words."""
        words = self.read_words(address, 2 * count)
        return [high << 16 | low for high, low in zip(words[::2], words[1::2], strict=True)]

    def write_float_words(self, address: Address, words: Iterable[int]) -> None:
        self.deposit(address, *(half for word in words for half in divmod(int(word), 1 << 16)))

    def read_floats(self, address: Address, count: int = 1) -> list[float]:
        return [floats.decode(word) for word in self.read_float_words(address, count)]

    def write_floats(self, address: Address, values: Iterable[float]) -> None:
        """Write numbers, each truncated to the Nova's format."""
        try:
            self.write_float_words(address, [floats.encode(float(value)) for value in values])
        except ValueError as error:
            raise InputError(f"cannot store a floating number: {error}") from None

    # Snapshots

    def snapshot(self) -> "State":
        """The whole state, devices and symbols included, but not breakpoints or watchpoints."""
        from nova.machine.snapshot import capture

        symbols = {"values": dict(self.symbols.values), "labels": sorted(self.symbols.labels)}
        return {**capture(self), "symbols": symbols}

    def save(self, path: PathLike) -> None:
        from nova.machine.snapshot import encode

        write_file(path, encode(self.snapshot()))

    def restore(self, source: "PathLike | State", *, equip: "Equip | None" = None) -> None:
        """Go back to a `snapshot` or a saved file. A bad one leaves the machine as it was."""
        from nova.machine import snapshot

        if isinstance(source, dict):
            name, state = "snapshot", source
        else:
            name = display_name(source)
            state = snapshot.decode(
                read_bytes(source, snapshot.MAX_SNAPSHOT_BYTES, "a snapshot"), name
            )
        before, devices = snapshot.capture(self), list(self.bus.devices.values())
        try:
            symbols = _saved_symbols(state["symbols"])
            snapshot.reinstate(self, state, equip)
        except (KeyError, TypeError, ValueError, AttributeError, InputError) as error:
            self.connect_line_printer(False)
            for device in devices:
                if device.code != self.line_printer.code:  # `reinstate` connects that
                    self.bus.attach(device)
            snapshot.reinstate(self, before, None)
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{name}: cannot restore it: {cause}") from None
        self.symbols = symbols


def chooses_teletype(switches: int) -> bool:
    """Whether PROGRAM LOAD would read from it: the lowest six switches are a device's code."""
    return switches & 0o77 == TELETYPE_SWITCHES


def _word(value: int) -> int:
    if not -0o100000 <= value <= 0o177777:
        raise InputError(f"{value:o} (octal) does not fit in a word")
    return int(value) & 0o177777


def _saved_symbols(saved: dict[str, Any]) -> Symbols:
    values = {name: _word(value) for name, value in saved["values"].items()}
    return Symbols(values, frozenset(saved["labels"]).intersection(values))
