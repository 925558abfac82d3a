"""The workers of a Dask scheduler, as an executor that names what is wrong with them."""

import inspect
import logging
import pickle
import sysconfig
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from nova.errors import InputError, NovaError, RunError
from nova.files import file_digest
from nova.lab.parallel import WatchedExecutor
from nova.lab.release import release

R = TypeVar("R")

WAIT_SECONDS = 10  # for a connection, and for a cluster with no workers to get one
ANSWER_SECONDS = 30  # for a scheduler that is connected, but busy
_POLL_SECONDS = 0.2


@contextmanager
def cluster_workers(address: str, files: Iterable[Path]) -> Iterator[WatchedExecutor]:
    """Each worker must have this release of nova, and our `files` at the same paths."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    with ExitStack() as stack:
        # Dask tells of one fault in pages of tracebacks; we say it in a line.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        try:
            client = Client(address, timeout=WAIT_SECONDS, set_as_default=False)
        except (OSError, ValueError, ImportError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        stack.callback(_close, client)
        try:
            cluster = _Cluster(client, address, {str(path): file_digest(path) for path in files})
            cluster.check_workers()
            yield cluster
        except NovaError:
            raise
        except KilledWorker:
            raise RunError("one run kills every worker that tries it, perhaps by memory") from None
        except Exception as error:
            # Dask raises errors of many kinds, even a bare Exception, once its connection is lost.
            if client.status != "running" or isinstance(error, CancelledError | OSError):
                raise RunError(f"the Dask scheduler at {address} has gone away") from None
            raise RunError(f"the cluster cannot run it: {error}") from None


def _close(client: Any) -> None:
    with suppress(OSError, CancelledError):
        client.close(timeout=2)


class _Cluster(WatchedExecutor):
    def __init__(self, client: Any, address: str, digests: dict[str, str | None]) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._source = inspect.getsource(_run_if_alike)
        self._ours = sysconfig.get_python_version(), release(), digests
        self._last_seen = time.monotonic()  # a worker

    def submit(self, fn: Callable[..., R], /, *args: object, **kwargs: object) -> Future[R]:
        task = pickle.dumps(partial(fn, *args, **kwargs))
        future: Future[R] = self._executor.submit(self._checked(task))
        return future

    def watch(self) -> None:
        if not self._has_workers() and time.monotonic() - self._last_seen > WAIT_SECONDS:
            raise RunError(f"the Dask scheduler at {self._address} has no workers left")

    def check_workers(self) -> None:
        while not self._has_workers():
            if time.monotonic() - self._last_seen > WAIT_SECONDS:
                raise InputError(
                    f"the Dask scheduler at {self._address} has no workers; "
                    f"start one with `dask worker {self._address}`"
                )
            time.sleep(_POLL_SECONDS)
        answers = self._client.run(self._checked(None), on_error="return")
        for worker, answer in sorted(answers.items()):
            if isinstance(answer, RuntimeError):
                raise InputError(f"the worker {worker} {answer}")

    def _checked(self, task: bytes | None) -> Callable[[], Any]:
        """Dask would send a function as bytecode, which crashes another version of Python."""
        names = {"source": self._source, "arguments": (task, *self._ours)}
        return partial(eval, "exec(source) or _run_if_alike(*arguments)", names)

    def _has_workers(self) -> bool:
        client = self._client
        if client.status != "running":
            raise ConnectionError
        if workers := client.sync(client.scheduler.ncores, callback_timeout=ANSWER_SECONDS):
            self._last_seen = time.monotonic()
        return bool(workers)


def _run_if_alike(
    task: bytes | None, python: str, ours: str, digests: dict[str, str | None]
) -> object:
    """Run a pickled task, on a worker that would get the same result as we do.

    Every task checks, since workers may join at any time. This function is sent as source, so that
    it runs on any Python, and where nova is missing; it must use no name of this module.
    """
    import pickle
    import sysconfig

    from distributed import get_worker

    worker = f"the worker {get_worker().address} " if task else ""  # else the caller knows it
    if (theirs := sysconfig.get_python_version()) != python:
        raise RuntimeError(f"{worker}has another version of Python: {theirs}, not {python}")
    try:
        import nova
    except ImportError as error:
        raise RuntimeError(f"{worker}lacks nova: {error}") from None
    try:
        from nova.files import file_digest
        from nova.lab.release import release

        theirs = release()
    except ImportError:
        theirs = getattr(nova, "__version__", "unknown")
    if theirs != ours:
        raise RuntimeError(f"{worker}has another release of nova: {theirs}, not {ours}")
    for path, digest in digests.items():
        if (found := file_digest(path)) != digest:
            fault = "cannot read the file" if found is None else "has another version of"
            raise RuntimeError(f"{worker}{fault} {path}; it needs this computer's copy")
    return task and pickle.loads(task)()
