"""What the host can see of the floating-point interpreter in a machine.

It goes by the words in memory and the built-in symbol table, so it does not matter how the
interpreter's tape came to be loaded. Its two tapes differ only from FFDC on, which comes last.

>>> from nova import Machine
>>> machine = Machine()
>>> _ = machine.load("interpreter")
>>> is_loaded(machine), flag_messages(machine)
(True, [])
"""

import math
from typing import NamedTuple

from nova.machine.machine import Machine
from nova.machine.stop import Reason, Stop
from nova.programs import built_in_symbols

TAPES = ("interpreter", "interpreter-1972")

_HALT = 0o063077
_FETR_VECTOR = 4  # FINI's follows it
_ADDRESS_MASK = 0o77777

_FLAGS = {  # each one's name, and what has happened
    "FP.OVERFLOW": (
        "overflow",
        "a result beyond 7.2E+75, or beyond 32 bits in FFIX, was replaced by the largest number",
    ),
    "FP.BY.ZERO": (
        "division by zero",
        "the result was replaced by the largest number, or by zero for 0/0",
    ),
    "FP.UNDERFLOW": ("underflow", "a result below 5.4E-79 was replaced by zero"),
}


class Accumulator(NamedTuple):
    """A floating accumulator. Its fraction has eight bits more than a number in memory."""

    negative: bool
    exponent: int  # of 16, in excess 64
    fraction: int

    @property
    def value(self) -> float:
        magnitude = math.ldexp(self.fraction, 4 * (self.exponent - 64) - 32)
        return -magnitude if self.negative else magnitude


class UnknownWord(NamedTuple):
    """A word that the interpreter was given and that is none of its instructions."""

    word: int
    address: int

    def __str__(self) -> str:
        return (
            f"the word {self.word:06o} at {self.address:05o} is not a floating instruction; "
            "is an FEXT missing before it?"
        )


def _symbols() -> dict[str, int]:
    return built_in_symbols("interpreter").values


def is_loaded(machine: Machine) -> bool:
    """Is our interpreter there, as opposed to none or another that also uses locations 4 and 5?"""
    symbols = _symbols()
    return (
        machine.read_words(_FETR_VECTOR, 2) == [symbols["FP.ENTER"], symbols["FP.INIT"]]
        and machine.examine(symbols["FP.UNKNOWN"]) == _HALT
    )


def addresses(machine: Machine) -> range:
    """Where its code lies in this machine; if the tape is not known, where either's may lie."""
    tables = [built_in_symbols(tape).values for tape in TAPES]
    # This pointer has one address on both tapes, and leads to a routine that has not.
    pointer = machine.examine(_symbols()["FA.TYPE"])
    tables = [table for table in tables if table["FP.TYPE"] == pointer] or tables
    return range(_symbols()["FP.UNKNOWN"], max(table["FP.END"] for table in tables))


def is_inside(machine: Machine) -> bool:
    """Is the processor about to execute a word of the interpreter?"""
    return is_loaded(machine) and machine.pc in addresses(machine)


def fetch_address() -> int:
    """The address that the processor reaches exactly once before each floating instruction."""
    return _symbols()["FP.FETCH"]


def floating_pc(machine: Machine) -> int:
    """The address of the floating instruction that begins when the PC is `fetch_address()`."""
    return _work_word(machine, "FW.PC") & _ADDRESS_MASK


def accumulators(machine: Machine) -> tuple[Accumulator, ...]:
    """The four floating accumulators. Before the first FINI they hold whatever memory did."""
    return tuple(
        Accumulator(
            negative=bool(_work_word(machine, "FW.SIGN", number)),
            exponent=_work_word(machine, "FW.EXP", number) & 0x7F,
            fraction=_work_word(machine, "FW.HIGH", number) << 16
            | _work_word(machine, "FW.LOW", number),
        )
        for number in range(4)
    )


def flags(machine: Machine) -> int:
    """The sticky flags: 1 overflow, 2 underflow, 4 division by zero. 0 without the interpreter."""
    # The word means nothing until the interpreter has taken a work area.
    area = machine.examine(_symbols()["FP.OWNER"]) if is_loaded(machine) else 0
    address = area + _symbols()["FW.FLAGS"]
    return machine.examine(address) if area and address < machine.settings.memory_words else 0


def raised_flags(bits: int) -> list[tuple[str, str]]:
    """The name of each that is set, and what has happened."""
    return [flag for symbol, flag in _FLAGS.items() if bits & _symbols()[symbol]]


def describe_flags(bits: int) -> list[str]:
    """A warning for each flag that is set."""
    return [f"floating-point {name}: {effect}" for name, effect in raised_flags(bits)]


def flag_messages(machine: Machine) -> list[str]:
    return describe_flags(flags(machine))


def unknown_word(machine: Machine, stop: Stop) -> UnknownWord | None:
    """The word that the interpreter refused, if that is why the run has just ended."""
    at_its_halt = stop.reason is Reason.HALT and stop.address == _symbols()["FP.UNKNOWN"]
    if not (at_its_halt and is_loaded(machine)):
        return None
    word, address = machine.accumulators[:2]
    # A program that merely ran off its end into this HALT has left no such record.
    if address != floating_pc(machine) or word != machine.examine(address):
        return None
    return UnknownWord(word, address)


def _work_word(machine: Machine, name: str, offset: int = 0) -> int:
    area = machine.examine(_symbols()["FP.AREA"])
    return machine.examine((area + _symbols()[name] + offset) & _ADDRESS_MASK)
