"""The whole state of a machine, as a dictionary and as a versioned file.

The file is gzipped JSON, in which a string of bytes is `{"base64": "..."}`.
"""

import base64
import gzip
import json
import re
import struct
import zlib
from collections.abc import Callable
from dataclasses import asdict
from itertools import islice
from typing import Any

from nova.errors import InputError, RunError
from nova.machine.devices.base import COUNTER_BITS, FLAG_BITS
from nova.machine.settings import Settings
from nova.machine.state import typed, whole_number
from nova.machine.system import Computer

FORMAT = "tapp-nova snapshot"
VERSION = 1
# Packed or unpacked. It holds a full reader, a full punch and the bench's longest recording.
MAX_SNAPSHOT_BYTES = 96 * 2**20
MAX_TOKENS = 2_000_000  # of JSON: parsed, each takes many times its size
_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[,\[{]', re.DOTALL)

State = dict[str, Any]
# Attaches the devices that a state names beyond the standard ones, given their states by name.
Equip = Callable[[dict[str, State]], None]

_PROCESSOR_BITS = {
    "pc": 15,
    "carry": 1,
    "switches": 16,
    "interrupts_on": FLAG_BITS,
    "interrupts_wait": FLAG_BITS,
    "announced": FLAG_BITS,
    "time": COUNTER_BITS - 1,
    "instructions": COUNTER_BITS - 1,
    "tested": 64,
}


def capture(system: Computer) -> State:
    cpu, size = system.cpu, system.settings.memory_words
    return {
        "settings": asdict(system.settings),
        "processor": {
            **{name: int(getattr(cpu, name)) for name in _PROCESSOR_BITS},
            **{f"ac{number}": cpu.accumulator(number) for number in range(4)},
            "halted": int(system.halted),
        },
        "memory": struct.pack(f">{size}H", *cpu.read(0, size)),
        "bus": {"mask": system.bus.mask, "last_activity": system.bus.last_activity},
        "typist": system.typist.save(),
        "devices": {device.name: device.save() for device in system.bus.devices.values()},
    }


def reinstate(system: Computer, state: State, equip: Equip | None) -> None:
    """Put a captured state into a system. ValueError, KeyError or TypeError if it is unsound."""
    cpu, bus = system.cpu, system.bus
    system.configure(Settings(**typed(state, "settings", dict)))
    memory, size = typed(state, "memory", bytes), system.settings.memory_words
    if len(memory) != 2 * size:
        raise ValueError(f"its memory is not {size} words long")
    cpu.write(0, struct.unpack(f">{size}H", memory))

    registers = state["processor"]
    for name, bits in _PROCESSOR_BITS.items():
        setattr(cpu, name, whole_number(registers, name, bits))
    for number in range(4):
        cpu.set_accumulator(number, whole_number(registers, f"ac{number}", 16))
    system.halted = bool(whole_number(registers, "halted", FLAG_BITS))
    system.typist.restore(state["typist"])

    saved = typed(state, "devices", dict)
    system.connect_line_printer(system.line_printer.name in saved)
    standard = {device.name for device in (*system.standard_devices, system.line_printer)}
    for device in list(bus.devices.values()):
        if device.name not in saved and device.name not in standard:
            bus.detach(device.code)
    if equip is not None and (
        extra := {name: saved[name] for name in saved if name not in standard}
    ):
        equip(extra)
    if missing := set(saved) - {device.name for device in bus.devices.values()}:
        raise ValueError(f"this machine has no device {', '.join(sorted(missing))}")
    for device in bus.devices.values():
        device.restore(saved[device.name])
    bus.started = 0
    cpu.lost_text.clear()
    cpu.uncleared = 0
    bus.set_mask(whole_number(state["bus"], "mask", 16))
    bus.last_activity = whole_number(state["bus"], "last_activity", COUNTER_BITS)


def encode(state: State) -> bytes:
    document = {"format": FORMAT, "version": VERSION, **state}
    text = json.dumps(document, default=lambda data: {"base64": base64.b64encode(data).decode()})
    if len(text) > MAX_SNAPSHOT_BYTES:
        raise RunError(f"too large to save: a snapshot may have {MAX_SNAPSHOT_BYTES:,} bytes")
    return gzip.compress(text.encode(), compresslevel=6, mtime=0)


def decode(data: bytes, name: str) -> State:
    if not data.startswith(b"\x1f\x8b"):
        raise InputError(f"{name}: not a snapshot")
    try:
        document = json.loads(_unpack(data, name), object_hook=_with_bytes)
    except (zlib.error, ValueError, TypeError, RecursionError):
        raise InputError(f"{name}: not a snapshot, or a damaged one") from None
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError(f"{name}: not a snapshot")
    if (version := document.pop("version", None)) != VERSION:
        raise InputError(
            f"{name}: a snapshot of version {version!r:.20}; this release reads up to {VERSION}"
        )
    return document


def _unpack(data: bytes, name: str) -> str:
    unpacker = zlib.decompressobj(wbits=31)
    text = unpacker.decompress(data, MAX_SNAPSHOT_BYTES + 1)
    if len(text) > MAX_SNAPSHOT_BYTES:
        raise InputError(f"{name}: too large: a snapshot may have {MAX_SNAPSHOT_BYTES:,} bytes")
    if not unpacker.eof:
        raise InputError(f"{name}: the snapshot is cut off at byte {len(data):,}")
    if next(islice(_TOKEN.finditer(text), MAX_TOKENS, None), None):
        raise InputError(f"{name}: too large: a snapshot may have {MAX_TOKENS:,} tokens of JSON")
    return text.decode("ascii")


def _with_bytes(value: dict[str, Any]) -> object:
    return base64.b64decode(value["base64"], validate=True) if list(value) == ["base64"] else value
