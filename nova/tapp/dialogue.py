"""Answering the package's questions for the user."""

from enum import IntEnum
from typing import Any

from estimators.tapp.words import to_words
from nova.errors import InputError
from nova.machine.machine import Machine
from nova.tapp.memory import address, write_matrix
from nova.tapp.settings import RunSettings

MAX_K0 = 0xFFFF  # what one word counts


class Copy(IntEnum):
    """The answers to COPY? that the host gives. docs/firmware.md has them all."""

    MINIMUM_NORM = 0
    KEEP = 1  # start from the A and P that are in memory
    PUNCH = 2  # A and P
    SUPPLY = 6  # the data supply sets them
    SET_THRESHOLD = 7  # CTHR and V follow


_NOT_READY, _READY = 0, 1


def keystrokes(r: int, s: int, samples: int, *starts: Copy, threshold: float | None = None) -> str:
    """What an operator types for one run: R, S, SAMPLES?, and then COPY? and READY? in turns.

    A `threshold` is typed first, with V = 1. Here are R = 3, S = 4 and 20 samples; COPY? 7 with
    the threshold and V; READY? 0; COPY? 0, for the minimum-norm start; and READY? 1.

    >>> keystrokes(3, 4, 20, Copy.MINIMUM_NORM, threshold=0.001)
    '3420 7.001 1 001'
    """
    answers = [f"{start:d}" for start in starts]
    if threshold is not None:
        answers.insert(0, f"{Copy.SET_THRESHOLD:d}{f'{threshold:G}'.removeprefix('0')} 1 ")
    return f"{r}{s}{samples} {str(_NOT_READY).join(answers)}{_READY}"


def answers(settings: RunSettings, samples: int) -> tuple[dict[str, Any], str]:
    """The numbers to put straight into memory, by symbol or @pointer; and the keys for one run.

    CTHR or LAMBDA, V and any starting values are not typed, because the package's decimal input
    may be one unit off in the last bit.
    """
    numbers: dict[str, Any] = {settings.algorithm.symbol: settings.setting, "V": settings.variance}
    if prior := settings.prior:
        numbers |= {"@A": prior[0].tolist(), "@P": prior[1].tolist()}
    start = Copy.KEEP if prior else Copy.MINIMUM_NORM
    return numbers, keystrokes(settings.r, settings.s, samples, start)


def answer_questions(
    machine: Machine, settings: RunSettings, samples: int, *, max_samples: int = MAX_K0
) -> None:
    """Queue the keys for one run; the machine is at BEGIN or waits at `R =`. It does not run."""
    if not 1 <= samples <= max_samples:
        raise InputError(f"a run on the Nova takes 1 to {max_samples:,} samples, not {samples:,}")
    numbers, keys = answers(settings, samples)
    for name, value in numbers.items():
        if name.startswith("@"):
            write_matrix(machine, name[1:], to_words(value))
        else:
            machine.write_floats(address(name, settings.algorithm), [value])
    machine.type(keys)
