"""Loading as in 1972: a self-loading tape of our binary loader, and what its halts mean.

>>> from nova import Machine
>>> from nova.builtin import TAPES
>>> machine = Machine(memory_k=8)
>>> machine.boot(self_loading_tape() + (TAPES / "interpreter.ab").read_bytes())
>>> stop = machine.run()
>>> stop.message, loader_halt(machine, stop)
('HALT at 17776', <LoaderHalt.LOADED: 'LD.LOADED'>)
"""

import struct
from enum import Enum

from nova.machine.machine import Machine
from nova.machine.stop import Reason, Stop
from nova.programs import open_program

_PAGE = 0o200  # the loader has this many words at the top of memory
_LEADER = bytes(16)
_SYNC = b"\377"


class LoaderHalt(Enum):
    """Why the loader halted; the values are its labels. Running on reads on."""

    LOADED = "LD.LOADED"  # the tape has ended, and does not start itself
    CHECKSUM = "LD.CHECKSUM"
    NO_ROOM = "LD.NO.ROOM"

    def describe(self, machine: Machine) -> str:
        """A message, for the machine as the halt left it."""
        if self is LoaderHalt.NO_ROOM:
            return (
                f"the tape loads address {machine.accumulators[2] & 0o77777:05o}, which is the "
                f"binary loader's own or beyond this machine's {machine.settings.memory_k}K"
            )
        if self is LoaderHalt.CHECKSUM:
            return "the binary loader found a wrong checksum: the tape is damaged"
        return "the tape is loaded, and does not start itself"


def self_loading_tape(*, either_reader: bool = False) -> bytes:
    """The tape for PROGRAM LOAD. The loader then reads whatever follows it in the reader.

    For `either_reader` it is a little longer. Stored scenarios count on the time of the other.
    """
    bootstrap, loader = open_program("bootstrap"), open_program("loader")
    names = bootstrap.symbols.values
    distance = names["BT.COPY"] + _PAGE - 1 - loader.symbols.values["LD.START"]
    words = bootstrap.image.words | {at + distance: w for at, w in loader.image.words.items()}
    last = names["BT.END" if either_reader else "BT.LAST"]
    body = [words.get(at, 0) for at in range(names["BT.COUNT"] + 1, last + 1)]
    return _LEADER + _SYNC + struct.pack(f">h{len(body)}H", -1 - len(body), *body) + _LEADER


def loader_start(machine: Machine) -> int:
    """Where to start the loader again, once it has been booted: the last word of memory."""
    return machine.settings.memory_words - 1


def loader_halt(machine: Machine, stop: Stop) -> LoaderHalt | None:
    """Which of the loader's halts ended the run, if one did. It may lie in any page."""
    if stop.reason is not Reason.HALT:
        return None
    loader = open_program("loader")
    names = loader.symbols.values
    last = stop.address | (_PAGE - 1)
    distance = last - names["LD.START"]
    ending = {at: word for at, word in loader.image.words.items() if at >= names["LD.CHECKSUM"]}
    if any(machine.examine(at + distance) != word for at, word in ending.items()):
        return None
    return next((halt for halt in LoaderHalt if names[halt.value] + distance == stop.address), None)
