"""Scripts for SIMH's `dgnova`.

Version 3.8 cannot type from a script. Its console also drops the eighth bit and stops at Ctrl-E, so
no binary tape can pass through it. A script therefore stops the Nova whenever it waits for the
teletype, and puts the next byte straight into that device.
"""

from collections.abc import Iterable, Mapping

from nova.machine.machine import TELETYPE_SWITCHES
from nova.programs import built_in_symbols
from nova.running.boot import self_loading_tape

PROGRAM, DATA, PUNCHED = "program.tape", "data.tape", "simh-punched.tape"

_WAIT = 0o063610, 0o000777  # SKPDN TTI, and JMP .-1
_PROGRAM_LOAD_WAIT = 0o31  # such a JMP in Data General's PROGRAM LOAD, which tests Busy
# The HALT ends a run in another folder, where there is no tape to boot.
_SETTINGS = ["set cpu 4k", "deposit tto time 1", "deposit 0 63077"]


def waits_in(words: Mapping[int, int]) -> list[str]:
    """Breakpoints wherever this program finds that the teletype has nothing for it."""
    return [f"break {at + 1:o}" for at in sorted(words) if (words[at], words.get(at + 1)) == _WAIT]


def sending(data: Iterable[int], *more: str) -> list[str]:
    """For a Nova that has stopped at such a breakpoint. It is left at the next."""
    arrival = "d tti done 1", *more, "cont"
    return [line for byte in data for line in (f"d tti buf {byte:o}", *arrival)]


def reader_script(words: Mapping[int, int], keys: str) -> list[str]:
    """The tapes go through the high-speed reader, and the punch is there."""
    return [
        *_SETTINGS,
        "deposit ptr time 1",
        "deposit ptr stop_ioe 1",  # a missing or short tape must not hang the run
        *waits_in(words),
        f"attach -e ptr {PROGRAM}",
        "boot ptr",
        f"attach -e ptr {DATA}",
        f"attach ptp {PUNCHED}",
        *sending(keys.encode()),
        "quit",
    ]


def teletype_script(words: Mapping[int, int], program: bytes, keys: str, data: bytes) -> list[str]:
    """Everything goes through the teletype, from PROGRAM LOAD on."""
    loader = len(self_loading_tape(either_reader=True))
    return [
        *_SETTINGS,
        # SIMH has PROGRAM LOAD only for the other reader: stop it before it reads the switches.
        "break 0",
        f"attach -e ptr {PROGRAM}",
        "boot ptr",
        "detach ptr",
        "nobreak 0",
        f"deposit sr {TELETYPE_SWITCHES:o}",
        f"break {_PROGRAM_LOAD_WAIT:o}",
        f"break {built_in_symbols('loader').values['LD.BYTE'] + 2:o}",
        "cont",
        *sending(program[:loader], "d tti busy 0"),
        f"nobreak {_PROGRAM_LOAD_WAIT:o}",
        *waits_in(words),
        *sending(program[loader:] + keys.encode() + data),
        "quit",
    ]
