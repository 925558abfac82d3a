"""`nova console`: the interactive machine, or its debugger on streams."""

import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from nova.cli.data_options import data_options
from nova.cli.live_options import live_options
from nova.cli.machine_options import machine_options
from nova.cli.model_options import model_options
from nova.cli.options import TopicCommand, confine_option
from nova.cli.output import warn
from nova.data.live.options import LiveOptions
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.interruption import on_interrupt
from nova.machine.machine import DEFAULT_MAX_INSTRUCTIONS
from nova.tapp.request import IdentifyRequest, given_flags
from nova.text import counted

if TYPE_CHECKING:
    from nova.console.monitor.streams import StreamConsole
    from nova.console.workbench.data import DataRequest
    from nova.console.workbench.workbench import Workbench


@click.command("console", cls=TopicCommand)
@click.argument("tapes", nargs=-1, metavar="[TAPE]...")
@click.option("--scenario", metavar="NAME", help="Set this scenario up, for you to type.")
@confine_option
@click.option("--play", is_flag=True, help="Let the scenario type by itself.")
@click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change the scenario or its bench, as for nova sweep. It may be repeated.",
)
@click.option(
    "--data", multiple=True, metavar="FILE", help="Identify this file, as nova identify does."
)
@click.option("--restore", metavar="FILE", help="Go on from a snapshot.")
@click.option("--empty", is_flag=True, help="Load nothing.")
@click.option("--reader", metavar="FILE", help="Put this tape in the reader.")
@click.option("--stopped", is_flag=True, help="Do not start the machine; open the debugger.")
@click.option(
    "--speed",
    type=click.Choice(["flat-out", "1972"]),
    help="How fast it runs. By default flat out, after the package's first few lines.",
)
@click.option("--do", "script", metavar="FILE", help="Carry out these commands, with no screen.")
@click.option("--no-tui", is_flag=True, help="A plain prompt; after --do, if that is given.")
@click.option(
    "--max-instructions",
    type=click.IntRange(min=1),
    default=DEFAULT_MAX_INSTRUCTIONS,
    metavar="N",
    help=f"The limit of each run, with no screen.  [default: {DEFAULT_MAX_INSTRUCTIONS:,}]",
)
@click.option("--screenshot", metavar="FILE", help="Run example 1, and draw the console as SVG.")
@machine_options
@model_options
@data_options
@live_options
def command(
    tapes: tuple[str, ...],
    settings: dict[str, Any],
    request: IdentifyRequest,
    data_options: DataOptions,
    live: LiveOptions | None,
    **options: Any,
) -> None:
    """A teletype, a front panel and a debugger that runs backwards.

    With no TAPE, Tapp's package is loaded and asks its first question. F1 lists the keys.
    A data file in place of a TAPE is identified; without --states, a dialog asks for its columns.
    If standard input is a pipe, its lines are the debugger's commands. With --follow, the
    square-root package runs unless --algorithm tapp is given.

    \b
    Example:
      nova console
      nova console examples/kiln.csv --states temp --inputs power --constant
      nova console /dev/ttyUSB0 --follow --states T1 --inputs Q1 --log run.csv
      nova console --scenario laboratory --set noise=0.05
      printf 'break START\\nsend "3420 6011"\\ngo\\nexamine R,S\\n' | nova console

    The last example's keys run Tapp's example 1: 3 states, 4 states and inputs, 20 samples and a
    space; then COPY? 6 (set a prior), READY? 0, COPY? 1 (start from that prior) and READY? 1.
    """
    from nova.cli.console_data import parse_data
    from nova.console.monitor.streams import StreamConsole
    from nova.console.workbench.data import DataRequest
    from nova.console.workbench.workbench import Workbench

    if options["confine"] and not options["scenario"]:
        raise InputError("--confine goes with --scenario: a file of commands cannot be confined")
    if options["screenshot"] is not None:
        from nova.console.tui.screenshot import save_screenshot

        save_screenshot(options["screenshot"])
        return
    workbench = Workbench(**settings)
    workbench.warn, workbench.parse_data = warn, parse_data
    files = _data_files(tapes, list(given_flags(request, data_options)), live is not None, options)
    data = DataRequest(files, request, data_options)
    if live is not None:
        sys.exit(_follow(workbench, data, live, options))
    warnings, to_pick = list[str](), None
    if _has_screen(options):
        workbench.warn = warnings.append  # the screen would cover them
    if files and request.states is None and _has_screen(options):
        data.names()  # refuses a bad file
        to_pick = data
    elif files:
        workbench.open_data(data)
    can_start = bool(files and not to_pick) or _prepare(
        workbench, () if files else tapes, bool(settings), options
    )
    if _has_screen(options):
        is_plain = not (tapes or files or any(map(options.get, ("speed", "scenario", "restore"))))
        more = {"warnings": warnings, "to_pick": to_pick, "opening": is_plain}
        sys.exit(_run_screen(workbench, options, can_start, **more))
    console = StreamConsole(workbench, warn, limit=options["max_instructions"])
    sys.exit(_run_streams(console, options))


def _has_screen(options: dict[str, Any]) -> bool:
    at_terminal = all(stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))
    return at_terminal and not (options["script"] or options["no_tui"])


def _run_screen(workbench: "Workbench", options: dict[str, Any], start: bool, **more: Any) -> int:
    import asyncio

    from nova.console.tui.app import ConsoleApp

    start, paced = start and not options["stopped"], options["speed"] == "1972"
    app = ConsoleApp(workbench, start=start, paced=paced, **more)
    interrupted = threading.Event()

    def leave() -> None:
        """On the screen Ctrl-C is a key, so this is a signal from outside: nobody is asked."""
        interrupted.set()
        try:
            asyncio.get_running_loop().call_soon_threadsafe(app.exit)
        except RuntimeError:  # the screen is not up
            raise KeyboardInterrupt from None

    with on_interrupt(leave):
        app.run()
    if interrupted.is_set():
        outputs = app.operator.monitor.outputs
        outputs.flush()
        if outputs.unsaved:
            warn(f"{counted(outputs.unsaved, 'punched byte')} not saved; see help save")
        raise KeyboardInterrupt
    return app.return_code or 0


def _run_streams(console: "StreamConsole", options: dict[str, Any]) -> int:
    if options["script"]:
        return console.run(options["script"], prompt=options["no_tui"])
    return console.run(None if sys.stdin.isatty() else "-", prompt=sys.stdin.isatty())


def _follow(
    workbench: "Workbench", data: "DataRequest", live: LiveOptions, options: dict[str, Any]
) -> int:
    from nova.cli import console_live
    from nova.cli.following import ending_at_interrupt
    from nova.console.monitor.streams import StreamConsole
    from nova.console.workbench import plant
    from nova.console.workbench.following import following

    is_piped, limit, status = data.files == ["-"], options["max_instructions"], 0
    if is_piped and options["script"] == "-":
        raise InputError("the rows and the commands cannot both come from standard input")
    warnings = list[str]()

    def warn_twice(message: str) -> None:
        """Now, for the wait for rows may be long; and again on the screen, which covers it."""
        warn(message)
        warnings.append(message)

    workbench.warn = warn_twice
    with following(workbench, data, live, warn) as feed:
        workbench.warn = warn
        if options["changes"]:
            plant.change(workbench, options["changes"])
        if is_piped and sys.stdout.isatty():
            console_live.take_keys_from_the_terminal()
        if _has_screen(options):
            with suppress(KeyboardInterrupt):  # a signal too ends the run with its estimate
                status = _run_screen(workbench, options, True, warnings=warnings)
            feed.stop()
        limit = console_live.NO_LIMIT if limit == DEFAULT_MAX_INSTRUCTIONS else limit
        console = StreamConsole(workbench, warn, limit=limit)
        with ending_at_interrupt(feed.stop):
            has_commands = options["script"] or not is_piped or options["no_tui"]
            if has_commands and not _has_screen(options):
                status = _run_streams(console, options)
            if console.was_quit:
                feed.stop()
            console_live.conclude(console, feed)
    return status


def _data_files(
    tapes: tuple[str, ...], flags: list[str], is_live: bool, options: dict[str, Any]
) -> list[str]:
    """Those to identify: by --data, or in place of tapes."""
    from nova.builtin import tape_paths
    from nova.console.workbench.data import is_data_file

    files, are_data = list(options["data"]), [is_data_file(tape) for tape in tapes]
    if not files and (flags or is_live or any(are_data)) and not tape_paths().keys() & set(tapes):
        files, tapes = list(tapes), ()
    if not (files or tapes) and options["reader"] and (flags or is_data_file(options["reader"])):
        files, options["reader"] = [options["reader"]], None
    if flags and not files:
        raise InputError(f"{flags[0]} goes with a data file: give --data FILE")
    others = [f"--{name}" for name in ("scenario", "restore", "empty", "reader") if options[name]]
    others += (
        ["--play"] * options["play"]
        + ["--set"] * bool(options["changes"] and not is_live)
        + list(tapes)
    )
    if files and others:
        raise InputError(f"a data file brings its own tapes, so {others[0]} cannot go with it")
    if "-" in files and not (options["script"] or is_live):
        raise InputError("standard input has the commands or the keys; name a file in place of -")
    return files


def _prepare(
    workbench: "Workbench", tapes: tuple[str, ...], has_settings: bool, options: dict[str, Any]
) -> bool:
    """True if there is then a program to start."""
    from nova.console.workbench import plant
    from nova.console.workbench.workbench import PACKAGE_TAPES
    from nova.lab.scenario.catalogue import open_scenario

    whole = [f"--{name}" for name in ("scenario", "restore") if options[name]]
    if len(whole) > 1 or (whole and has_settings):
        raise InputError(f"{whole[0]} brings its own machine, so takes no other description of one")
    if options["play"] and (not options["scenario"] or tapes or options["reader"]):
        raise InputError("--play goes with --scenario, and with no other tapes")
    if options["changes"] and not whole:
        raise InputError("--set needs a bench or a scenario to change: try --scenario laboratory")
    if options["scenario"]:
        scenario = open_scenario(options["scenario"], confine=options["confine"])
        workbench.set_up(plant.varied(scenario, options["changes"]), play=options["play"])
    if options["restore"]:
        workbench.do("restore", workbench.guard(options["restore"]))
        if options["changes"]:
            plant.change(workbench, options["changes"])
    if not (tapes or whole or options["empty"]):
        tapes = PACKAGE_TAPES
    starts = [workbench.load(tape).image.starts_at is not None for tape in tapes]
    if options["reader"]:
        workbench.mount(options["reader"])
    return bool(whole) or any(starts)
