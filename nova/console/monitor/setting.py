"""`set`: the bench, the limit of a run, and those of SIMH's options that this machine has."""

import re
from typing import Any

from nova.console.monitor import syntax
from nova.console.monitor.monitor import Monitor
from nova.console.workbench import plant, registers
from nova.errors import InputError
from nova.lab.bench.setup import CHANGEABLE

CHOICES = "bench KEY=VALUE ...; limit N; cpu 4K to 32K, cpu mdv, cpu nomdv; rtc 50hz, rtc 60hz"
_SETTINGS: dict[str, dict[str, Any]] = {
    "cpu mdv": {"multiply_divide": True},
    "cpu nomdv": {"multiply_divide": False},
    "cpu none": {"multiply_divide": False},
    "rtc 50hz": {"line_hz": 50},
    "rtc 60hz": {"line_hz": 60},
}
_ALWAYS_SO = re.compile(r"cpu hist.*|tt[io] ansi")


def set_option(monitor: Monitor, text: str) -> None:
    subject, rest = syntax.first_word(text.lower().replace("=", " "))
    if subject == "bench":
        _set_bench(monitor, syntax.first_word(text)[1])
    elif re.split(r"[.\[]", subject)[0] in (*CHANGEABLE, "input", "bench", "plant"):
        _set_bench(monitor, text)
    elif subject == "limit" and rest:
        if monitor.limit is None:
            raise InputError("runs have no limit here: F8 stops the machine")
        monitor.limit = syntax.count(rest)
    elif (subject, rest) != ("nothrottle", ""):
        changes: dict[str, Any] = {}
        for option in rest.split(","):
            changes |= _changes(monitor, subject, option.strip())
        monitor.workbench.refit(**changes)


def _set_bench(monitor: Monitor, text: str) -> None:
    """KEY=VALUE ..., or one KEY VALUE."""
    if not re.match(r"[^\s=]+\s*=", text):
        text = "=".join(syntax.first_word(text))
    monitor.say(plant.change(monitor.workbench, syntax.settings(text)))


def _changes(monitor: Monitor, device: str, option: str) -> dict[str, Any]:
    name = f"{device} {option}"
    if size := re.fullmatch(r"cpu ([0-9]{1,4})k", name):
        return {"memory_k": int(size[1])}
    if name in _SETTINGS:
        return _SETTINGS[name]
    is_fitted = registers.of_device(monitor.workbench.machine, device.upper())
    if _ALWAYS_SO.fullmatch(name) or (is_fitted and option.startswith("ena")):
        return {}
    raise InputError(f"cannot set {name.strip()[:60]!r}; set takes {CHOICES}")
