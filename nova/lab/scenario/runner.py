"""Running whole scenarios: one, for a test of your own, or many, for `nova regress`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from pathlib import Path

from nova.errors import InputError, RunError
from nova.files import PathLike, check_outputs, is_stream, write_file
from nova.lab.parallel import in_order
from nova.lab.scenario import transcript
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.definition import Scenario, with_package
from nova.lab.scenario.outcome import Outcome
from nova.lab.scenario.player import Player
from nova.machine.machine import Machine
from nova.tapp.memory import algorithm_in, check_package
from nova.tapp.stage import Stage
from nova.text import counted

_STAGES_SLICE = 2_000_000  # instructions
_PAPER_KEPT = 20_000  # characters, of each of many outcomes


def run_scenario(source: PathLike, *, confine: bool = False) -> Outcome:
    """Run a built-in scenario or a file. InputError if the file is bad.

    `confine` keeps a file to its own folder, and to the default limits.

    >>> run_scenario("example1").passed
    True
    """
    return play(open_scenario(source, confine=confine))


def play(scenario: Scenario, *, update: bool = False) -> Outcome:
    player = Player(scenario, update=update)
    while player.outcome is None:
        player.advance()
    return player.outcome


def stages_of(scenario: Scenario, warn: Callable[[str], None]) -> Iterator[Stage]:
    """The package's stages as they come. A check that fails is no more than a warning here."""
    stages: list[Stage] = []
    player = Player(scenario, on_stage=stages.append)
    while player.outcome is None:
        player.advance(max_instructions=_STAGES_SLICE)
        yield from stages
        stages.clear()
    outcome = player.outcome
    for warning in outcome.warnings:
        warn(warning)
    if not outcome.finished:
        raise RunError(str(outcome.failures[0]))
    for failure in outcome.failures if scenario.all_checks else ():
        warn(f"{failure.place}: {failure.message}")


def run_all(
    sources: Sequence[str],
    *,
    executor: Executor | None,
    update: bool,
    confine: bool,
    on_done: Callable[[int], None],
    package: str | None = None,
) -> Iterator[Outcome]:
    """An outcome for each, in order. With `update`, its `transcripts` are those just rewritten."""
    inputs = files_of(sources, confine=confine)[0] if update else []
    claimed: dict[Path, str] = {}
    attempt = partial(_attempt, update=update, confine=confine, package=package)
    for outcome in in_order(attempt, sources, executor, on_done):
        wanted, outcome.transcripts = outcome.transcripts, {}
        if outcome.passed:
            try:
                _store(outcome, wanted, inputs, claimed)
            except InputError as error:
                outcome.error = str(error)
        yield outcome


def files_of(sources: Sequence[str], *, confine: bool) -> tuple[list[Path], list[Path]]:
    """The scenarios with all that they read, and their transcripts. No report may replace these."""
    inputs, transcripts = [Path(source) for source in sources], []
    for source in sources:
        with suppress(InputError):
            scenario = open_scenario(source, confine=confine)
            inputs += scenario.inputs
            transcripts += scenario.transcripts
    return inputs, transcripts


def open_to(
    package: str, sources: Sequence[str], warn: Callable[[str], None], *, confine: bool
) -> list[str]:
    """The scenarios that load the built-in package of which this tape is a changed form."""
    if is_stream(package) or package == "-":
        raise InputError("--package must be a file, since each scenario reads it")
    machine = Machine(memory_k=4)
    check_package(machine.load(package))
    original = algorithm_in(machine).tape

    def loads_it(source: str) -> bool:
        try:
            tapes = open_scenario(source, confine=confine).document.table.get("tapes", [])
        except InputError:
            return True  # its run reports that
        return original in (tapes if isinstance(tapes, list) else [tapes])

    if not (chosen := list(filter(loads_it, sources))):
        raise InputError(f"{package}: no scenario has {original!r} in its `tapes`, to be replaced")
    if left_out := len(sources) - len(chosen):
        warn(f"left out, for want of {original!r} in `tapes`: {counted(left_out, 'scenario')}")
    return chosen


def _attempt(source: str, *, update: bool, confine: bool, package: str | None) -> Outcome:
    try:
        scenario = open_scenario(source, confine=confine)
        if package is not None:
            scenario = with_package(scenario, package)
        outcome = play(scenario, update=update)
        for path, text in outcome.transcripts.items():
            if outcome.passed and transcript.read(path) != text:
                _refuse_links(path, scenario.document.folder)
    except InputError as error:
        return Outcome(name=source, error=str(error))
    outcome.printed = outcome.printed[-_PAPER_KEPT:]
    return outcome


def _refuse_links(path: Path, folder: Path) -> None:
    """A link that came with a scenario could aim the transcript at any file beside it."""
    for part in {path, *path.parents} - {folder, *folder.parents}:
        if part.is_symlink():
            raise InputError(f"{part}: it is a link, and --update never writes through one")


def _store(
    outcome: Outcome, wanted: dict[Path, str], inputs: list[Path], claimed: dict[Path, str]
) -> None:
    changed = {path: text for path, text in wanted.items() if transcript.read(path) != text}
    check_outputs(changed, inputs)
    for path, text in wanted.items():
        if claimed.setdefault(path.resolve(), text) != text:
            raise InputError(f"{path}: another scenario has another text for this transcript")
        if path in changed:
            write_file(path, text)
            outcome.transcripts[path] = text
