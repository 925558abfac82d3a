from collections.abc import Sequence

from nova.machine.timing import Timing

def attach(
    fields: Sequence[int], timing: Timing, memory_size: int, multiply_divide: bool, /
) -> tuple[object, int, int, int]:
    """A new loop for the fields at these addresses: its owner, its address, and the addresses of
    the C functions `run(loop, nanoseconds)` and `forget(loop, address)`."""
