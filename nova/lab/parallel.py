"""Work spread over processes, or over any `concurrent.futures` executor, with results in order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from nova.errors import RunError

T = TypeVar("T")
R = TypeVar("R")

_AHEAD = 1024  # tasks handed to an executor at a time
_WATCH_SECONDS = 0.5  # it is also how long Windows, whose waits are deaf to Ctrl-C, takes to stop
_MOST_ON_WINDOWS = 61  # processes in a pool: it can wait for only 63 handles


class WatchedExecutor(Executor):
    """One whose tasks could wait for ever, so that it has to be asked how it is."""

    def watch(self) -> None:
        """Raise an error if the tasks that are left will never end."""


def processors() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def local_workers(jobs: int) -> Iterator[Executor | None]:
    """That many processes, or None for one. An error or Ctrl-C in the block ends them at once."""
    if jobs <= 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    # A fork would copy the progress bar's thread in the middle of whatever it was doing.
    context = multiprocessing.get_context("spawn")
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    with _signals_blocked():  # the process that tracks the pool's locks starts here
        executor = _Workers(jobs, context, initializer=_end_with_parent)
    with executor:
        try:
            yield executor
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


class _Workers(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., R], /, *args: object, **kwargs: object) -> Future[R]:
        with _signals_blocked():  # the workers start here
            return super().submit(fn, *args, **kwargs)


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """A new process inherits the mask: the terminal's signals are for the parent alone."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _end_with_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_order(
    function: Callable[[T], R],
    tasks: Iterable[T],
    executor: Executor | None,
    on_done: Callable[[int], None],
) -> Iterator[R]:
    """Like `map`. `on_done` is told how many tasks have just ended, whatever their order."""
    results: dict[int, R] = {}
    given = 0
    for index, result in as_finished(function, enumerate(tasks), executor):
        results[index] = result
        on_done(1)
        while given in results:
            yield results.pop(given)
            given += 1


def as_finished(
    function: Callable[[T], R], tasks: Iterable[tuple[int, T]], executor: Executor | None
) -> Iterator[tuple[int, R]]:
    """The result of each numbered task with its number, as soon as there is one."""
    if executor is None:
        yield from ((index, function(task)) for index, task in tasks)
        return
    waiting = iter(tasks)
    running: dict[Future[R], int] = {}
    try:
        while True:
            for index, task in islice(waiting, _AHEAD - len(running)):
                running[executor.submit(function, task)] = index
            if not running:
                return
            done = wait(running, _WATCH_SECONDS, FIRST_COMPLETED).done
            # Results before failures, which end the loop.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                yield running.pop(future), future.result()
            if not done and isinstance(executor, WatchedExecutor):
                executor.watch()
    except BrokenExecutor:
        raise RunError("a worker process died, perhaps for lack of memory") from None
    finally:
        # Our own executors are about to be ended, and would fail on futures that are cancelled.
        if not isinstance(executor, _Workers | WatchedExecutor):
            for future in running:
                future.cancel()
