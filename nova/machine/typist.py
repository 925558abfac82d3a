"""Decides when each queued key goes to the keyboard, and notices when a program waits in vain.

The keyboard holds one key, so a key that comes too early can be lost. For example, BASIC reads the
keyboard while it computes, and would throw away the answer to an INPUT that it has not yet reached.

A program *listens* if it polls the keyboard, or has the keyboard's interrupt enabled. A queued key
goes in when the program *waits*: it listens, it is in a short loop, and no device but a clock is at
work. An urgent key, such as one struck at a terminal, goes in as soon as the program listens.

Some programs listen but do not wait. So that they get their keys too, there are timeouts:

    The program              has never waited    has waited before
    uses no device           60 seconds          an hour
    keeps a device at work   ten minutes         no key until it waits again

A program that has waited before gets longer, since it will probably wait again, as BASIC does.

The bytes of a tape in the teletype's reader share the queue, and follow the same rules. Until a
program has been seen to wait, it also gets the next byte whenever it starts that reader.

All times are emulated, and the machine is examined at fixed moments, by its state alone. So the
same keys go in at the same instructions, however a run is cut up, stepped or restored.
"""

import re
from collections import deque
from typing import Any

from nova.errors import InputError
from nova.machine.bus import Bus
from nova.machine.devices.base import COUNTER_BITS
from nova.machine.devices.clock import RealTimeClock
from nova.machine.devices.keyboard import Keyboard
from nova.machine.devices.reader import Reader
from nova.machine.state import typed, whole_number
from nova.machine.stop import Reason
from nova.machine.timing import SECOND
from nova.tape.kinds import plain_text

_SHORTEST_PAUSE = SECOND // 100
_LONGEST_PAUSE = 2 * SECOND
_TIMEOUT = 60 * SECOND
_BUSY_TIMEOUT = 600 * SECOND
_LONG_TIMEOUT = 3600 * SECOND
# The pauses are multiples of the clock's periods, so without this every poll would meet a tick.
_PHASE_OFFSET = 1_382_000
MAX_SAVED_KEYS = 2**22
_URGENT = 0o200  # marks a queued key that does not wait for an idle program
_TAPE = 0o400  # marks a byte of tape, which has eight bits of its own
MAX_TELETYPE_TAPE = 2**20  # bytes: 29 hours of reading


def key_codes(text: str) -> bytes:
    if not text.isascii():
        stranger = next(char for char in text if not char.isascii())
        raise InputError(f"the teletype has no key for {stranger!r}")
    return text.encode()


class Typist:
    def __init__(self, bus: Bus, keyboard: Keyboard, reader: Reader, clock: RealTimeClock) -> None:
        self.keys: deque[int] = deque()
        self.due = self.pause = _SHORTEST_PAUSE
        self.next_key = 0  # the keyboard is no faster than the printer
        self.seen_waiting = False
        self._bus, self._cpu, self._keyboard, self._reader = bus, bus.cpu, keyboard, reader
        self._clock = clock

    def add(self, text: str, *, urgent: bool) -> None:
        """Urgent keys go behind other keys, but ahead of a tape."""
        codes = [code | urgent * _URGENT for code in key_codes(text)]
        if urgent and max(self.keys, default=0) >= _TAPE:
            keys = list(self.keys)
            tape = next(place for place, key in enumerate(keys) if key >= _TAPE)
            self.keys = deque(keys[:tape] + codes + keys[tape:])
        else:
            self.keys.extend(codes)
        self.poll_soon(0)

    def break_in(self, text: str) -> None:
        """Put keys ahead of all others. The first is urgent."""
        first, *rest = key_codes(text)
        self.keys.extendleft(reversed([first | _URGENT, *rest]))
        self.poll_soon(0)

    def add_tape(self, tape: bytes) -> None:
        self.keys.extend(byte | _TAPE for byte in tape)
        self.poll_soon(0)

    def mount(self, tape: bytes) -> None:
        """Put a tape in the teletype's reader, in place of what is left of another.

        A text file is punched as it would be typed: with parity, and a RETURN to end each line.
        """
        if len(tape) > MAX_TELETYPE_TAPE:
            raise InputError(
                f"too long: a tape for the teletype may have {MAX_TELETYPE_TAPE:,} bytes"
            )
        if (text := plain_text(tape)) is not None:
            lines = re.sub(r"(?<!\r)\n(?!\r)", "\r", text)
            tape = bytes(map(self._keyboard.with_parity, key_codes(lines)))
        self.keys = deque(key for key in self.keys if key < _TAPE)
        self.add_tape(tape)

    @property
    def untyped(self) -> str:
        """The keys that wait, without any tape."""
        return bytes(key & 0o177 for key in self.keys if key < _TAPE).decode()

    @property
    def tape_left(self) -> bytes:
        return bytes(key & 0o377 for key in self.keys if key >= _TAPE)

    @property
    def _is_urgent(self) -> bool:
        return self.keys[0] & (_TAPE | _URGENT) == _URGENT

    @property
    def _reader_is_started(self) -> bool:
        return self.keys[0] >= _TAPE and self._keyboard.busy and not self.seen_waiting

    @property
    def is_wanted(self) -> bool:
        """Whether the program has shown any interest in the keyboard."""
        return self._keyboard.used or self._is_listening

    @property
    def _is_listening(self) -> bool:
        """It has polled the keyboard since the last poll, or a key would interrupt it."""
        cpu = self._cpu
        return bool((cpu.tested | cpu.unmasked * cpu.interrupts_on) & self._keyboard.bit)

    def poll_soon(self, delay: int) -> None:
        self.pause = _SHORTEST_PAUSE
        self.due = max(self._cpu.time + delay + _SHORTEST_PAUSE, self.next_key)

    def await_printer(self, delay: int) -> None:
        """Put off the next poll, unless a program that prints without end would starve a key."""
        if not (self.keys and (self._is_urgent or self._reader_is_started or self._busy_too_long)):
            self.poll_soon(delay)

    @property
    def _busy_too_long(self) -> bool:
        return not self.seen_waiting and self._cpu.time - self.next_key >= _BUSY_TIMEOUT

    def poll(self) -> Reason | None:
        """Strike the next key if it is time. Returns what the program awaits that will not come."""
        cpu, keyboard = self._cpu, self._keyboard
        self.pause = min(2 * self.pause, _LONGEST_PAUSE)
        self.due = cpu.time + self.pause + _PHASE_OFFSET * (self._clock.busy or self._clock.done)
        listening = self._is_listening
        cpu.tested = 0
        can_strike = bool(self.keys) and not keyboard.done
        if can_strike and ((listening and self._is_urgent) or self._reader_is_started):
            return self._strike()
        working = [device for device in self._bus.devices.values() if device.due is not None]
        if not all(device.is_clock for device in working):
            return self._strike() if can_strike and listening and self._busy_too_long else None

        silence = cpu.time - self._bus.last_activity
        cpu.look_ahead(listening and (bool(self.keys) or silence >= _TIMEOUT))
        idle = cpu.loop_instructions > 0
        heard = cpu.unmasked if cpu.loop_is_open else 0  # the devices that can interrupt
        awaited = 0  # the devices that the program is waiting for
        if idle or cpu.loop_is_tight:
            awaited = cpu.loop_tests | (heard if idle or silence >= SECOND else 0)
        wants_key = bool(awaited & keyboard.bit)
        overdue = listening and silence >= (_LONG_TIMEOUT if self.seen_waiting else _TIMEOUT)
        if can_strike and (wants_key or overdue):
            self.seen_waiting |= wants_key
            return self._strike()

        # A running clock or a counting loop may yet lead somewhere, so those are given time.
        stuck = idle and not any(device.bit & awaited for device in working)
        if not stuck and silence < _TIMEOUT:
            return None
        if awaited & self._reader.bit and self._reader.starved:
            polls_keyboard = cpu.loop_tests & keyboard.bit and not cpu.loop_tests & self._reader.bit
            return Reason.KEY if polls_keyboard else Reason.TAPE
        if wants_key and not self.keys and (keyboard.used or cpu.loop_tests & keyboard.bit):
            return Reason.KEY
        if stuck:
            has_handler = cpu.read(1, 1) != [0]  # else a key could only crash it
            return Reason.KEY if wants_key and has_handler and not self.keys else Reason.IDLE
        return None

    def _strike(self) -> Reason | None:
        key, keyboard = self.keys.popleft(), self._keyboard
        keyboard.receive(key & 0o377 if key >= _TAPE else keyboard.with_parity(key & 0o177))
        self._bus.last_activity = self._cpu.time
        self.next_key = self._cpu.time + self._bus.settings.character_time
        self.poll_soon(0)
        return None

    def save(self) -> dict[str, Any]:
        if max(self.keys, default=0) < _TAPE:
            queue = {"keys": bytes(self.keys)}
        else:
            queue = {
                "keys": bytes([key & 0o377 for key in self.keys]),
                "is_tape": bytes([key >= _TAPE for key in self.keys]),
            }
        return {
            **queue,
            "due": self.due,
            "pause": self.pause,
            "next_key": self.next_key,
            "seen_waiting": self.seen_waiting,
        }

    def restore(self, state: dict[str, Any]) -> None:
        if len(keys := typed(state, "keys", bytes)) > MAX_SAVED_KEYS:
            raise ValueError(f"it may have {MAX_SAVED_KEYS:,} keys waiting")
        self.keys = deque(keys)
        if "is_tape" in state:
            if len(marks := typed(state, "is_tape", bytes)) != len(keys):
                raise ValueError("is_tape is not as long as keys")
            self.keys = deque([key | _TAPE * (marks[n] > 0) for n, key in enumerate(keys)])
        self.due = whole_number(state, "due", COUNTER_BITS)
        self.pause = max(whole_number(state, "pause", COUNTER_BITS), _SHORTEST_PAUSE)
        self.next_key = whole_number(state, "next_key", COUNTER_BITS)
        self.seen_waiting = typed(state, "seen_waiting", bool)
