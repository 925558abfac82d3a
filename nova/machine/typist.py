"""The person at the teletype: strikes each key when the program is ready, and sees it wait.

The typist polls the machine at set moments of emulated time, and judges by its state alone.
So the same keys go in at the same instructions, however a run is cut up, stepped or restored.

A program is ready for a key when no device but a clock is at work, it polls the keyboard or has
its interrupt enabled, and it is in an idle loop or a tight one. A program that listens but never
waits like that gets a key after a minute of silence; after an hour, if it has been seen to wait
before, since BASIC would drop the answer to an INPUT that it has not yet reached. One that listens
while it keeps a device at work, and has never waited, gets a key every ten minutes.
"""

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

_SHORTEST_PAUSE = SECOND // 100
_LONGEST_PAUSE = 2 * SECOND
_TIMEOUT = 60 * SECOND
_BUSY_TIMEOUT = 600 * SECOND
_LONG_TIMEOUT = 3600 * SECOND
# The pauses are multiples of the clock's periods, so without this every poll would meet a tick.
_PHASE_OFFSET = 1_382_000
MAX_SAVED_KEYS = 2**22
_URGENT = 0o200  # marks a queued key that does not wait for an idle program


class Typist:
    def __init__(self, bus: Bus, keyboard: Keyboard, reader: Reader, clock: RealTimeClock) -> None:
        self.keys: deque[int] = deque()
        self.due = self.pause = _SHORTEST_PAUSE
        self.next_key = 0  # the keyboard is no faster than the printer
        self.seen_waiting = False
        self._bus, self._cpu, self._keyboard, self._reader = bus, bus.cpu, keyboard, reader
        self._clock = clock

    def add(self, text: str, *, urgent: bool) -> None:
        if not text.isascii():
            stranger = next(char for char in text if not char.isascii())
            raise InputError(f"the teletype has no key for {stranger!r}")
        self.keys.extend(code | urgent * _URGENT for code in text.encode())
        self.poll_soon(0)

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
        if not (self.keys and (self.keys[0] & _URGENT or self._busy_too_long)):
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
        if can_strike and listening and self.keys[0] & _URGENT:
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
        self._keyboard.strike(self.keys.popleft() & ~_URGENT)
        self._bus.last_activity = self._cpu.time
        self.next_key = self._cpu.time + self._bus.settings.character_time
        self.poll_soon(0)
        return None

    def save(self) -> dict[str, Any]:
        return {
            "keys": bytes(self.keys),
            "due": self.due,
            "pause": self.pause,
            "next_key": self.next_key,
            "seen_waiting": self.seen_waiting,
        }

    def restore(self, state: dict[str, Any]) -> None:
        if len(keys := typed(state, "keys", bytes)) > MAX_SAVED_KEYS:
            raise ValueError(f"it may have {MAX_SAVED_KEYS:,} keys waiting")
        self.keys = deque(keys)
        self.due = whole_number(state, "due", COUNTER_BITS)
        self.pause = max(whole_number(state, "pause", COUNTER_BITS), _SHORTEST_PAUSE)
        self.next_key = whole_number(state, "next_key", COUNTER_BITS)
        self.seen_waiting = typed(state, "seen_waiting", bool)
