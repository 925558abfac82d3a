"""Says why `supply-arx` has refused a run. It prints only NO ROOM or WRONG S, and asks again."""

from nova import Machine
from nova.errors import InputError
from nova.machine.system import Breakpoint
from nova.tapp import arx, memory


class RefusalWatch:
    def __init__(self, machine: Machine) -> None:
        self.causes: list[str] = []
        self.is_latest = False  # no stage has been run since the last refusal
        self._machine = machine
        self._point: Breakpoint | None = None

    def follow(self) -> None:
        """After an action, which may have loaded the supply or another program."""
        self.close()
        if memory.has_arx_supply(self._machine):
            self._point = self._machine.add_breakpoint(arx.symbol("CANNOT"), self._note)

    def close(self) -> None:
        if self._point is not None:
            self._machine.remove_breakpoint(self._point)
            self._point = None

    def _note(self) -> None:
        if cause := _misfit(self._machine):
            self.causes.append(f"{arx.TAPE} refused the run: {cause}")
            self.is_latest = True


def _misfit(machine: Machine) -> str:
    r, s = memory.sizes(machine)
    na, inputs, sections = (
        machine.examine(arx.symbol(name)) for name in ("NA", "INPUTS", "SECTIONS")
    )
    for name, count in ("INPUTS", inputs), ("SECTIONS", sections):
        if count > (most := arx.symbol(f"MAX{name}")):
            return f"{name} is {count}, and it has room for {most}"
    nb, nk = (tuple(machine.read_words(arx.symbol(name), inputs)) for name in ("NB", "NK"))
    terms, filters = r * na + sum(nb), ",".join("1" * sections) or None  # any take the same room
    try:
        arx.make_arx((na, nb, nk), filters, r, inputs, constant=s == terms + 1)
    except InputError as error:
        return str(error)
    if s in (terms, terms + 1):
        return ""
    return f"S is {s}, and R NA + NB is {terms}: answer S with that, or one more for a constant"
