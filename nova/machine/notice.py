"""Which of the processor's loops runs, and the notice that the hot loops run interpreted."""

import sys
from functools import cache

from nova.machine.processor import COMPILED, THREADED


def core() -> str:
    if not COMPILED:
        return "interpreted, slow"
    return "compiled" if THREADED else "compiled, but without the fast threaded loop"


@cache
def say_if_slow() -> None:
    """Once for a command, however many machines and worker processes it makes."""
    if COMPILED:
        return
    from multiprocessing import parent_process

    if parent_process() is None:
        print(
            "nova: the core is not compiled, so it is slow; install again with GCC or Clang. "
            "Meanwhile, nova identify --engine exact gives the same bits in much less time",
            file=sys.stderr,
        )
