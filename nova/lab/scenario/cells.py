"""Memory and registers as a scenario names them, and the values that it gives for them."""

from nova import Machine, floats
from nova.asm import parse_word
from nova.errors import InputError
from nova.lab.scenario.document import Node
from nova.machine.devices.base import Register
from nova.text import suggestion

_ACCUMULATORS = ("AC0", "AC1", "AC2", "AC3")
# The processor's other registers: the attribute of each, and its width in bits.
_PROCESSOR = {"PC": ("pc", 15), "CARRY": ("carry", 1), "ION": ("interrupts_on", 1)}
PROCESSOR_REGISTERS = (*_ACCUMULATORS, *_PROCESSOR)


def named(node: Node) -> list[Node]:
    """The entries of a table whose keys are addresses or registers."""
    if not node.table():
        raise node.error("the table is empty")
    return list(node.table().values())


def check_word(node: Node, *, wide: bool = False) -> Node:
    """A whole number, or an octal expression, which can be worked out only on a machine."""
    if isinstance(node.value, str):
        return node
    if type(node.value) is not int:
        raise node.unexpected('a whole number, or octal in quotes, as "177"')
    if not wide:
        node.whole(-0o100000, 0o177777)
    return node


def word(machine: Machine, node: Node) -> int:
    if isinstance(node.value, str):
        with node.locating_errors():
            return parse_word(node.value, machine.symbols.values)
    return int(node.value) & 0o177777 if node.value < 0 else int(node.value)


def numbers(node: Node) -> list[Node]:
    """A number, a list, or rows: one after another."""
    if isinstance(node.value, list):
        return [number for item in node.items() for number in numbers(item)]
    node.number()
    return [node]


def float_words(node: Node) -> list[int]:
    words = []
    for number in numbers(node):
        try:
            words.append(floats.encode(number.value))
        except ValueError as error:
            raise number.error(f"{number.value:g} is {error}") from None
    return words


def address(machine: Machine, entry: Node, words: int) -> int:
    """Where an entry's key points. `@A` is the address that the word at A holds."""
    with entry.locating_errors():
        first = machine.address(entry.key.removeprefix("@"))
        if entry.key.startswith("@"):
            first = machine.examine(first) & 0o77777
        machine.settings.check_in_memory(first + words - 1)
    return first


def read_register(machine: Machine, name: str) -> int:
    name = name.upper()
    if name in _ACCUMULATORS:
        return machine.accumulators[_ACCUMULATORS.index(name)]
    owner, register = _register(machine, name)
    return int(getattr(owner, register.attribute))


def check_register(machine: Machine, name: str, value: int) -> None:
    name = name.upper()
    bits = 16 if name in _ACCUMULATORS else _register(machine, name)[1].bits
    if value >> bits:
        raise InputError(f"{name} holds at most {(1 << bits) - 1:o}, not {value:o} (octal)")


def write_register(machine: Machine, name: str, value: int) -> None:
    """The value has passed `check_register`."""
    name = name.upper()
    if name in _ACCUMULATORS:
        machine.cpu.set_accumulator(_ACCUMULATORS.index(name), value)
    elif name == "PC":
        machine.pc = value
    else:
        owner, register = _register(machine, name)
        setattr(owner, register.attribute, value)


def _register(machine: Machine, name: str) -> tuple[object, Register]:
    """Any but an accumulator, with the processor or the device that has it."""
    if name in _PROCESSOR:
        return machine.cpu, Register(name, *_PROCESSOR[name])
    registers = {
        f"{device.name}.{register.name}": (device, register)
        for device in machine.bus.devices.values()
        for register in device.registers
    }
    if name not in registers:
        hint = suggestion(name, [*PROCESSOR_REGISTERS, *registers])
        raise InputError(f"there is no register {name[:60]!r}{hint}")
    return registers[name]
