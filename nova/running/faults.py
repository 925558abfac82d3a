"""Warnings of what a program did that a real Nova would let pass in silence.

Period software probes for devices, so not every unanswered instruction is a fault. These are not:
a test of a flag, a pulse alone, a read whose result is tested at once, anything for device 0, and
output that is a copy of what the teleprinter printed. A program that sends such copies is made for
any equipment that may be there, so what it does to device codes that have no name is passed over.

>>> from nova import Machine
>>> machine = Machine()
>>> machine.deposit(0, 0o061115, 0o063077)
>>> _ = machine.run()
>>> FaultReporter(machine).fresh()
['output to device 15 (PLT) is lost, since no such device is connected: DOAS 0,PLT at 00000']
"""

from collections.abc import Iterator
from typing import NamedTuple

from nova.machine.devices.converter import Converter
from nova.machine.devices.line_printer import LinePrinter
from nova.machine.devices.multiplexer import Multiplexer
from nova.machine.devices.sampling_clock import SamplingClock
from nova.machine.machine import Machine

# Interrupts in a row at one PC, from a device that stays Done. A program might count a few of
# them on purpose, so the limit that ends a run lies beyond what a word can count.
STORM_WARNING, STORM_LIMIT = 1_000, 200_000

_MULTIPLY_DIVIDE = {0o073301: "MUL", 0o073101: "DIV"}
# Later processors took codes of device 1 for instructions. The names are as SIMH shows them.
_ACCUMULATOR_FIELD = 0o014000
_LATER_WITH_ACCUMULATOR = {
    0o060001: ("MTFP", 3), 0o060201: ("MFFP", 3), 0o061001: ("MTSP", 3), 0o061201: ("MFSP", 3),
    0o061401: ("PSHA", 3), 0o061601: ("POPA", 3), 0o060401: ("LDB", 4), 0o062001: ("STB", 4),
}  # fmt: skip
_LATER = {0o062401: ("SAV", 3), 0o062601: ("RET", 3), 0o077001: ("DIVS", 4), 0o077201: ("MULS", 4)}

_BENCH = {device.code: device.name for device in (Multiplexer, Converter, SamplingClock)}
_INPUTS, _OUTPUTS = (1, 3, 5), (2, 4, 6)  # values of the transfer field
_START = 1
_SHORTEST_COPY = 8  # characters; fewer may agree with the teleprinter's by chance
_INVISIBLE = bytes([*range(0o41), 0o177])


class Remedies(NamedTuple):
    """How the user adds what is missing, which depends on the command."""

    mul_div: str = "--mul-div"
    line_printer: str = "--line-printer FILE"


class FaultReporter:
    """Tells each kind of fault once for each device."""

    def __init__(self, machine: Machine, remedies: Remedies | None = None) -> None:
        self._machine, self._remedies = machine, remedies or Remedies()
        self._told: set[str] = set()
        self._copies: dict[int, bytes] = {}  # lost text that was found on the teleprinter's paper
        self._examined: object = None

    def fresh(self, *, running: bool = False) -> list[str]:
        """The warnings not yet given. While `running`, output may yet prove to be a copy."""
        messages = []
        for subject, message in (*self._unanswered(running), *self._overruns(), *self._storm()):
            if subject not in self._told:
                self._told.add(subject)
                messages.append(message)
        return messages

    def _unanswered(self, running: bool) -> Iterator[tuple[str, str]]:
        cpu = self._machine.cpu
        evidence = len(cpu.unanswered), sum(map(len, cpu.lost_text.values())), running
        if running and evidence == self._examined:
            return
        self._examined = evidence
        for address, word in cpu.unanswered.items():
            later = _LATER.get(word) or _LATER_WITH_ACCUMULATOR.get(word & ~_ACCUMULATOR_FIELD)
            if name := _MULTIPLY_DIVIDE.get(word):
                cause = f"this machine has no multiply/divide option; {self._remedies.mul_div}"
                yield "MUL", f"{name} at {address:05o} did nothing, since {cause} fits it"
            elif later:
                cause = f"it is an instruction of the Nova {later[1]}, which is not emulated"
                yield "later", f"{later[0]} ({word:06o}) at {address:05o} did not work: {cause}"
            elif (subject := f"absent {word & 0o77}") not in self._told and (
                message := self._absent_device(address, word, running)
            ):
                yield subject, message

    def _absent_device(self, address: int, word: int, running: bool) -> str | None:
        code, transfer = word & 0o77, word >> 8 & 7
        if code and transfer in _OUTPUTS and not self._is_copy(code, running):
            fault = f"output to {_device(code)} is lost"
        elif code and transfer in _INPUTS and self._wants_data(address, word):
            fault = f"input from {_device(code)} is always zero"
        else:
            return None
        sent_to = self._machine.cpu.lost_text
        if code not in _names() and any(self._is_copy(other, False) for other in sent_to):
            return None
        message = f"{fault}, since no such device is connected: {_instruction(address, word)}"
        if code == LinePrinter.code:
            message += f"; {self._remedies.line_printer} connects a line printer"
        elif code in _BENCH:
            message += "; it is part of the bench, which a scenario connects"
        return message

    def _is_copy(self, code: int, running: bool) -> bool:
        """Diagnostics send their messages to every printer that might be there."""
        text = bytes(self._machine.cpu.lost_text.get(code, b""))
        was_long = len(self._copies.get(code, b"")) >= _SHORTEST_COPY  # before a restore
        if len(text) < _SHORTEST_COPY and not (running or was_long):
            return False
        if text != self._copies.get(code):
            # The teleprinter may be about to get the last character.
            if text[:-1] not in self._machine.teleprinter.paper.translate(None, _INVISIBLE):
                return False
            self._copies[code] = max(text, self._copies.get(code, b""), key=len)
        return True

    def _wants_data(self, address: int, word: int) -> bool:
        """As against a probe, which looks whether anything answers."""
        if word & 0o77 == 1:  # the processor's own options, of which clones have others
            return False
        following, accumulator = self._machine.examine((address + 1) & 0o77777), word >> 11 & 3
        is_test = following >> 15 == 1 and following & 7 > 1
        is_tested = is_test and accumulator in (following >> 13 & 3, following >> 11 & 3)
        words = self._machine.cpu.unanswered.values()
        return not is_tested or any(_starts(other) for other in words if not (other ^ word) & 0o77)

    def _overruns(self) -> Iterator[tuple[str, str]]:
        for device, (address, word) in self._machine.bus.overruns.items():
            if (subject := f"busy {device.name}") in self._told:
                continue
            if device.is_input:
                fault = f"input from {device.name} while it is busy gives stale data"
            else:
                fault = f"output to {device.name} while it is busy would lose characters on a Nova"
            yield subject, f"{fault}: {_instruction(address, word)} does not wait for Done"

    def _storm(self) -> Iterator[tuple[str, str]]:
        if storm_length(self._machine) >= STORM_WARNING:
            yield f"storm {self._machine.cpu.uncleared}", describe_storm(self._machine)


def storm_length(machine: Machine) -> int:
    """How often in a row an interrupt that was not cleared has kept the program from going on."""
    cpu = machine.cpu
    return cpu.repeats if cpu.uncleared & cpu.unmasked else 0


def describe_storm(machine: Machine) -> str:
    cpu = machine.cpu
    devices = [device for device in machine.bus.devices.values() if device.bit & cpu.uncleared]
    names = " and ".join(f"{device.name} (device {device.code:o})" for device in devices)
    return (
        f"the interrupt from {names} is never cleared, so the program cannot get on; "
        f"the handler must clear Done, as NIOC {devices[0].name} does, or mask the device"
    )


def _starts(word: int) -> bool:
    return word >> 8 & 7 != 7 and word >> 6 & 3 == _START


def _names() -> dict[int, str]:
    from nova.asm.instructions import DEVICES

    return {code: name for name, code in DEVICES.items()} | _BENCH


def _device(code: int) -> str:
    return f"device {code:o}" + (f" ({_names()[code]})" if code in _names() else "")


def _instruction(address: int, word: int) -> str:
    from nova.asm import disassemble

    return f"{disassemble(word, address, {})} at {address:05o}"
