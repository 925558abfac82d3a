"""Sets the console's machine up to take a live source's rows through its A/D converter."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from nova.console.workbench.data import DataRequest, Steps, answer_steps
from nova.console.workbench.live import LiveFeed
from nova.console.workbench.workbench import Workbench
from nova.data.chunks import Chunk
from nova.data.live.options import LiveOptions
from nova.data.live.recording import LiveRecording
from nova.data.live.source import LiveSource
from nova.errors import InputError
from nova.files import check_outputs
from nova.lab.bench.fields import LARGEST
from nova.tapp import arx
from nova.tapp.algorithms import ALGORITHMS
from nova.tapp.identifying import arx_of, empty_record, run_request
from nova.tapp.samples import Samples
from nova.tapp.settings import RunSettings

_THRESHOLD = 0.001
_LONG_WAIT = 0.5  # seconds
_BITS = 16
_PERIOD = 0.1  # emulated seconds from tick to tick at the least: enough to convert eight channels


@contextmanager
def following(
    workbench: Workbench, data: DataRequest, live: LiveOptions, say: Callable[[str], None]
) -> Iterator[LiveFeed]:
    """Wait for the first rows, which give the columns. `say` is told if the wait is long."""
    files, request, options = data
    if len(files) != 1:
        raise InputError("--follow takes one source: a file, a serial port, or - for a pipe")
    for name in "variance_column", "package":
        if getattr(request, name) is not None:
            option = name.replace("_", "-")
            raise InputError(f"the console cannot follow with --{option}; nova identify can")
    # A minimum-norm start needs a threshold that suits the samples, and they have not come yet.
    usual = next(name for name, each in ALGORITHMS.items() if not each.minimum_norm)
    request = replace(request, algorithm=request.algorithm or usual)
    request.check_live(files)
    check_outputs([live.log], [*files, request.prior])
    options = replace(options, warn=lambda finding: workbench.warn(str(finding)))
    with LiveSource(files[0], request.wanted, options, live, _too_large) as source:
        first = _first_rows(source, say)
        record = LiveRecording(source, options, partial(empty_record, request)).record
        samples = Samples(record, constant=bool(request.constant), arx=arx_of(request, record))
        settings = run_request(request, samples, options.warn).settings(samples, _THRESHOLD)
        settings.twin()  # refuses a P that the package would
        workbench.start_afresh(_steps(samples.channels, settings))
        workbench.live = feed = LiveFeed(source, first, constant=bool(request.constant))
        for name in filter(None, (files[0], live.log, request.prior)):
            workbench.guard(name)
        yield feed


def _too_large(values: Sequence[float]) -> tuple[int, str] | None:
    beyond = (place for place, value in enumerate(values) if abs(value) > LARGEST)
    return next(((place, f"is beyond the converter's {LARGEST:g}") for place in beyond), None)


def _first_rows(source: LiveSource, say: Callable[[str], None]) -> Chunk:
    if (chunk := source.poll(_LONG_WAIT)) is None:
        say(f"{source.name}: waiting for the first rows; Ctrl-C gives up")
    while chunk is None:
        if source.ended:
            raise InputError(f"{source.name}: it ended without a sample")
        chunk = source.poll(_LONG_WAIT)
    return chunk


def _steps(names: Sequence[str], settings: RunSettings) -> Steps:
    supply = arx.TAPE if settings.arx else "supply-experiments"
    tapes = ["interpreter", supply, settings.algorithm.tape, "converter-reader"]
    plant = {"kind": "live", "names": list(names)}
    return [
        ("load", tapes),
        ("bench", {"plant": plant, "bits": _BITS, "period": _PERIOD}),
        ("floats", {"NOISEVAR": settings.variance}),
        *answer_steps(settings, 1),  # the supply ignores SAMPLES?
    ]
