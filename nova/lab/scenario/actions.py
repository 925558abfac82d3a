"""What an operator can do to a machine without running it. Each key has a reader, which checks
its value and returns the deed. A deed that fails leaves the machine as it was.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nova import Machine
from nova.errors import InputError
from nova.lab import bench
from nova.lab.bench import fields
from nova.lab.bench.setup import CHANGEABLE
from nova.lab.scenario import cells, tapes
from nova.lab.scenario.document import Document, Node
from nova.lab.scenario.tapes import Warn

Deed = Callable[[Machine, Warn], object]


@dataclass(frozen=True)
class Action:
    key: str
    node: Node
    deed: Deed

    def do(self, machine: Machine, warn: Warn = warnings.warn) -> None:
        settle(machine)
        with self.node.locating_errors():
            self.deed(machine, warn)


def read_action(key: str, node: Node) -> Action:
    return Action(key, node, READERS[key](node))


def loose_action(key: str, value: Any) -> Action:
    """An action that comes from no file. Its paths are from the present folder."""
    node = Document("", Path.cwd(), {key: str(value) if isinstance(value, Path) else value}).root
    return read_action(key, node.table(READERS)[key])


def settle(machine: Machine) -> None:
    """Let what is due at this instant happen, so that it does not matter why the run stopped."""
    halted = machine.halted
    machine.run(max_instructions=0, wait=True)
    machine.halted = halted


def _load(node: Node) -> Deed:
    programs = [(item, tapes.program(item)) for item in tapes.listed(node)]

    def load(machine: Machine, _warn: Warn) -> None:
        for item, program in programs:
            with item.locating_errors():
                machine.load(program())
        if connected := bench.bench_of(machine):
            connected.calibrate()

    return load


def _symbols(node: Node) -> Deed:
    programs = [tapes.program(item) for item in tapes.listed(node)]

    def learn(machine: Machine, _warn: Warn) -> None:
        for program in programs:
            machine.symbols |= program().symbols

    return learn


def _restore(node: Node) -> Deed:
    path = node.file()
    return lambda machine, _warn: bench.restore(machine, path)


def _reader(node: Node) -> Deed:
    tape = tapes.tape(node)
    return lambda machine, warn: machine.reader.mount(tape(warn))


def _teletype_reader(node: Node) -> Deed:
    tape = tapes.tape(node)
    return lambda machine, warn: machine.typist.mount(tape(warn))


def _line_printer(node: Node) -> Deed:
    connected = node.flag()
    return lambda machine, _warn: machine.connect_line_printer(connected)


def _bench(node: Node) -> Deed:
    if node.value is False:
        return lambda machine, _warn: bench.disconnect(machine)
    table = node.value
    setup = node.described(lambda value: bench.Setup.from_table(value, where=""))
    if isinstance(setup.plant, bench.Recording):
        file = node.child("plant").child("file").file()
        setup = bench.Setup.from_table({**table, "plant": {**table["plant"], "file": file}})
    return lambda machine, _warn: bench.connect(machine, setup).calibrate()


def _change(node: Node) -> Deed:
    if not node.table(CHANGEABLE):
        raise node.error(f"give what is to change: {', '.join(CHANGEABLE)}")
    change = node.described(lambda value: bench.Change.from_table({**value, "sample": 1}, ""))
    return lambda machine, _warn: _connected(machine).change(**change.given(CHANGEABLE))


def _samples(node: Node) -> Deed:
    entries = node.table(("rows", "breaks", "end"))
    rows = (
        node.described(lambda value: fields.matrix("rows", value["rows"]))
        if "rows" in entries
        else ()
    )
    breaks = [item.whole() for item in entries["breaks"].items()] if "breaks" in entries else []
    end = "end" in entries and entries["end"].flag()
    return lambda machine, _warn: _connected(machine).feed(rows, breaks, end=end)


def _connected(machine: Machine) -> bench.Bench:
    if (connected := bench.bench_of(machine)) is None:
        raise InputError("no bench is connected")
    return connected


def _switches(node: Node) -> Deed:
    node.octal()
    return lambda machine, _warn: setattr(machine, "switches", cells.word(machine, node))


def _words(node: Node) -> Deed:
    entries = [(entry, list(map(cells.check_word, entry.items()))) for entry in cells.named(node)]
    return lambda machine, _warn: _deposit(
        machine,
        [(entry, [cells.word(machine, item) for item in items]) for entry, items in entries],
    )


def _floats(node: Node) -> Deed:
    entries = [
        (entry, [half for word in cells.float_words(entry) for half in divmod(word, 1 << 16)])
        for entry in cells.named(node)
    ]
    return lambda machine, _warn: _deposit(machine, entries)


def _deposit(machine: Machine, entries: list[tuple[Node, list[int]]]) -> None:
    places = [cells.address(machine, entry, len(words)) for entry, words in entries]
    for place, (_, words) in zip(places, entries, strict=True):
        machine.deposit(place, *words)


def _registers(node: Node) -> Deed:
    entries = [cells.check_word(entry, wide=True) for entry in cells.named(node)]

    def set_registers(machine: Machine, _warn: Warn) -> None:
        for entry in entries:
            with entry.locating_errors():
                cells.check_register(machine, entry.key, cells.word(machine, entry))
        for entry in entries:
            cells.write_register(machine, entry.key, cells.word(machine, entry))

    return set_registers


def _p0(node: Node) -> Deed:
    p0 = node.number(1e-75, 1e75)

    def set_prior(machine: Machine, _warn: Warn) -> None:
        from nova.tapp.memory import pointer, sizes

        r, s = sizes(machine)
        if not 1 <= r <= s <= 8:
            raise node.error("R and S are not yet known: put it after expect = 'SAMPLES?'")
        diagonal = [p0 * (row == column) for row in range(s) for column in range(s)]
        machine.write_floats(pointer(machine, "A"), [0] * (r * s))
        machine.write_floats(pointer(machine, "P"), diagonal)

    return set_prior


def _reset(node: Node) -> Deed:
    wanted = node.flag()
    return lambda machine, _warn: machine.reset() if wanted else None


def _boot(node: Node) -> Deed:
    node.octal()
    return lambda machine, _warn: machine.boot(switches=cells.word(machine, node))


def _start(node: Node) -> Deed:
    address = node.octal()
    return lambda machine, _warn: setattr(machine, "pc", address)


def _send(node: Node) -> Deed:
    keys = node.characters()
    return lambda machine, _warn: machine.type(keys)


def _press(node: Node) -> Deed:
    keys = node.characters()
    return lambda machine, _warn: machine.press(keys)


READERS: dict[str, Callable[[Node], Deed]] = {
    "send": _send,
    "press": _press,
    "load": _load,
    "symbols": _symbols,
    "restore": _restore,
    "reader": _reader,
    "teletype_reader": _teletype_reader,
    "line_printer": _line_printer,
    "bench": _bench,
    "change": _change,
    "samples": _samples,
    "switches": _switches,
    "words": _words,
    "floats": _floats,
    "registers": _registers,
    "p0": _p0,
    "reset": _reset,
    "boot": _boot,
    "start": _start,
}
