"""Registers by the names that SIMH gives them, and the floating-point interpreter's."""

from nova import Machine
from nova.errors import InputError
from nova.lab.scenario import cells
from nova.running import interpreter

PROCESSOR = ("PC", "AC0", "AC1", "AC2", "AC3", "C", "SR", "ION")
FLOATING = ("FAC0", "FAC1", "FAC2", "FAC3")
INTERPRETER = ("FPC", *FLOATING)
_SCENARIO_NAMES = {"C": "CARRY"}


def is_register(machine: Machine, name: str) -> bool:
    """A device's register is spelt as PTR.POS."""
    device, point, _ = name.partition(".")
    of_a_device = bool(point and of_device(machine, device))
    return of_a_device or name in (*PROCESSOR, *INTERPRETER, "CARRY")


def of_device(machine: Machine, name: str) -> list[str]:
    """Empty if there is no such device."""
    devices = (device for device in machine.bus.devices.values() if device.name == name)
    return [f"{name}.{register.name}" for device in devices for register in device.registers]


def read(machine: Machine, name: str) -> float:
    """A whole number, unless it is a floating accumulator."""
    if name in INTERPRETER:
        if not interpreter.is_loaded(machine):
            raise InputError(f"there is no {name}: the interpreter is not loaded")
        if name == "FPC":
            return interpreter.floating_pc(machine)
        return interpreter.accumulators(machine)[FLOATING.index(name)].value
    if name == "SR":
        return machine.switches
    return cells.read_register(machine, _SCENARIO_NAMES.get(name, name))


def shown(machine: Machine, name: str) -> str:
    value = read(machine, name)
    if name in FLOATING:
        return f"{value:+.8E}"
    if name.endswith(".POS"):
        return str(value)  # decimal, as in SIMH
    is_flag = name.rpartition(".")[2] in ("C", "CARRY", "ION", "BUSY", "DONE", "USED")
    return f"{value:0{1 if is_flag else 5 if name.endswith('PC') else 6}o}"


def action(machine: Machine, name: str, value: int) -> tuple[str, object]:
    """The scenario's step that sets a register."""
    if name in INTERPRETER:
        raise InputError(f"{name} can be examined, but not changed")
    if name == "SR":
        return "switches", f"{value:o}"
    name = _SCENARIO_NAMES.get(name, name)
    cells.check_register(machine, name, value)
    return "registers", {name: value}


def at_floating_instruction(machine: Machine) -> bool:
    return machine.pc == interpreter.fetch_address() and interpreter.is_loaded(machine)


def program_counter(machine: Machine) -> int:
    """PC; or, as the interpreter is about to fetch a floating instruction, the address of that."""
    return interpreter.floating_pc(machine) if at_floating_instruction(machine) else machine.pc
