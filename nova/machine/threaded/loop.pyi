from collections.abc import Callable, Sequence

from nova.machine.timing import Timing

def attach(
    fields: Sequence[int], timing: Timing, memory_size: int, multiply_divide: bool, /
) -> tuple[Callable[[int], None], Callable[[int], None]]:
    """Gives `run(nanoseconds)` and `forget(address)`, for the fields at these addresses."""
