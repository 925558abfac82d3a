"""What is fixed when a machine is built."""

from dataclasses import dataclass

from nova.errors import InputError
from nova.machine.timing import MODELS, SECOND

PARITIES = ("none", "even", "mark")
LINE_FREQUENCIES = (50, 60)
SMALLEST_MEMORY, LARGEST_MEMORY = 4, 32
FASTEST_TELETYPE = 100_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    model: str = "nova"
    memory_k: int = LARGEST_MEMORY  # in units of 1024 words
    multiply_divide: bool = False
    line_hz: int = 60
    parity: str = "none"  # of the keyboard's eighth bit
    teletype_cps: float = 10.0  # characters a second

    def __post_init__(self) -> None:
        _require_one_of("model", self.model, tuple(MODELS))
        _require_one_of("line frequency", self.line_hz, LINE_FREQUENCIES)
        _require_one_of("parity", self.parity, PARITIES)
        _require_one_of("multiply/divide option", self.multiply_divide, (False, True))
        if self.memory_k not in range(SMALLEST_MEMORY, LARGEST_MEMORY + 1):
            raise InputError(
                f"memory must be {SMALLEST_MEMORY} to {LARGEST_MEMORY} K words, "
                f"not {self.memory_k!r}"
            )
        if not 1 <= self.teletype_cps <= FASTEST_TELETYPE:
            raise InputError(
                f"the teletype prints 1 to {FASTEST_TELETYPE:,} characters a second, "
                f"not {self.teletype_cps!r}"
            )

    @property
    def memory_words(self) -> int:
        return int(self.memory_k) * 1024

    @property
    def character_time(self) -> int:
        return round(SECOND / self.teletype_cps)

    def check_in_memory(self, address: int) -> None:
        if address >= self.memory_words:
            raise InputError(
                f"address {address:o} is beyond this machine's {self.memory_k}K of memory"
            )


def _require_one_of(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"the {name} is one of {', '.join(map(repr, choices))}, not {value!r}")
