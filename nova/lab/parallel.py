"""Work spread over processes, or over any `concurrent.futures` executor, with results in order."""

import multiprocessing
import os
import signal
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

from nova.errors import InputError, RunError

T = TypeVar("T")
R = TypeVar("R")

_AHEAD = 1024  # tasks handed to an executor at a time
_CONNECT_SECONDS = 10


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
    with _Workers(jobs, context, initializer=_end_with_parent) as executor:
        try:
            yield executor
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


class _Workers(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., R], /, *args: object, **kwargs: object) -> Future[R]:
        # Processes start here, and inherit the mask: Ctrl-C is for the parent alone to handle.
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(fn, *args, **kwargs)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(fn, *args, **kwargs)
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
    on_done: Callable[[int], None] | None = None,
) -> Iterator[R]:
    """Like `map`. `on_done` is told how many tasks have just ended, whatever their order."""
    on_done = on_done or (lambda _count: None)
    if executor is None:
        for task in tasks:
            result = function(task)
            on_done(1)
            yield result
        return
    waiting, submitted, given = iter(tasks), 0, 0
    running: dict[Future[R], int] = {}
    results: dict[int, R] = {}
    try:
        while True:
            for task in islice(waiting, _AHEAD - len(running)):
                running[executor.submit(function, task)] = submitted
                submitted += 1
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            results |= {running.pop(future): future.result() for future in done}
            on_done(len(done))
            while given in results:
                yield results.pop(given)
                given += 1
    except BrokenExecutor:
        raise RunError("a worker process died, perhaps for lack of memory") from None
    finally:
        # A pool of processes is about to be ended, and then fails on futures that are cancelled.
        if not isinstance(executor, _Workers):
            for future in running:
                future.cancel()


@contextmanager
def cluster_workers(address: str) -> Iterator[Executor]:
    """The workers of a running scheduler. They need nova, and the scenario's files where we do."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, ImportError) as error:
            raise RunError(f"the cluster's workers cannot run it: {error}") from None
