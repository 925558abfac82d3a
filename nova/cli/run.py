"""`nova run`: tapes on a machine with no console. The teleprinter is standard output."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from typing import Any

import click

from nova.cli.keyboard import standard_input_keys
from nova.cli.machine_options import machine_options
from nova.cli.output import warn
from nova.errors import InputError, NovaError, RunError
from nova.files import check_outputs, display_name, independent_outputs, replacing, write_file
from nova.machine.machine import READER_SWITCHES, Machine, chooses_teletype
from nova.machine.stop import Reason
from nova.machine.typist import key_codes
from nova.programs import locate, tape_bytes
from nova.running import interpreter, loading
from nova.running.faults import FaultReporter
from nova.running.headless import BreakIns, failure, interrupts_held, run_on_streams
from nova.text import counted, unescape

Attempt = Callable[[], AbstractContextManager[None]]

_FILES = ("punch", "line_printer", "save", "trace")  # the options that name an output
# A Teletype ignores these, and a terminal would obey them.
_IGNORED_CONTROLS = dict.fromkeys({*range(0o40), 0o177} - set(b"\a\b\t\n\f\r"))


def _unescape(_ctx: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    return text and unescape(text)


def _break_ins(
    _ctx: click.Context, _option: click.Parameter, pairs: tuple[tuple[str, str], ...]
) -> list[tuple[str, str]]:
    unescaped = [(unescape(text), unescape(keys)) for text, keys in pairs]
    if not all(key_codes(text) and key_codes(keys) for text, keys in unescaped):
        raise click.BadParameter("it needs both a text and keys")
    return unescaped


@click.command("run")
@click.argument("tapes", nargs=-1, metavar="TAPE...")
@click.option("--start", metavar="ADR", help="Start here, not where the last tape says.")
@click.option(
    "--type",
    "keys",
    metavar="TEXT",
    callback=_unescape,
    help=r"Keys, each typed when the program is ready. Knows \r \n \t \e \\ \177 \x7f.",
)
@click.option(
    "--break-in",
    "break_ins",
    nargs=2,
    multiple=True,
    metavar="TEXT KEYS",
    callback=_break_ins,
    help="When TEXT is printed, type KEYS, even if the program is busy. It may be repeated.",
)
@click.option("--until", metavar="TEXT", callback=_unescape, help="End when this is printed.")
@click.option(
    "--max-instructions",
    type=click.IntRange(min=1),
    metavar="N",
    help="Give up after N. With no limit given, a long run that takes no input is given up.",
)
@click.option(
    "--max-seconds",
    type=click.FloatRange(min=0, min_open=True),
    metavar="X",
    help="Give up after X emulated seconds.",
)
@click.option("--reader", metavar="FILE", help="Put this tape in the reader.")
@click.option("--punch", metavar="FILE", help="Write what is punched.")
@click.option(
    "--teletype-reader", metavar="FILE", help="Put this tape in the teletype, to follow --type."
)
@click.option("--line-printer", metavar="FILE", help="Connect one, and write what it prints.")
@click.option(
    "--switches",
    metavar="N",
    help="The console switches. To boot: 12, or 10 for the teletype's reader.  [default: 0; 12]",
)
@click.option("--boot", is_flag=True, help="Load through the reader, by PROGRAM LOAD.")
@machine_options
@click.option("--restore", metavar="FILE", help="Go on from a snapshot.")
@click.option("--save", metavar="FILE", help="Write a snapshot at the end.")
@click.option("--trace", metavar="FILE", help="Write a line for each instruction.")
@click.option("--trace-interpreter", is_flag=True, help="Trace the interpreter's own ones too.")
@click.option("--profile", is_flag=True, help="Report emulated time by routine.")
@click.option("--stats", is_flag=True, help="Report the instructions, time and registers.")
@click.option("--no-stdin", is_flag=True, help="Do not pass standard input to the teletype.")
def command(tapes: tuple[str, ...], settings: dict[str, Any], **options: Any) -> None:
    """Load tapes in order, and run them. The teleprinter is standard output.

    A TAPE is a file, a source (.sr) or a built-in name. Standard input is typed after --type.
    The run ends at HALT, at the --until text, or when the program waits for a key and none is left.

    \b
    Example:
      nova run interpreter supply-simulator package --type '3420 6011' --no-stdin

    That is Tapp's example 1. The keys answer the package's questions: 3 states, 4 states and
    inputs, 20 samples and a space; then COPY? 6 (set a prior), READY? 0, COPY? 1 (start from that
    prior) and READY? 1.
    """
    mounted = options["reader"], options["teletype_reader"]
    inputs = [locate(tape) for tape in (*tapes, *mounted) if tape is not None]
    inputs.append(options["restore"])
    outputs = [options[name] for name in _FILES]
    if "-" in outputs:
        raise InputError("standard output is the teleprinter; name a file in place of -")
    check_outputs(outputs, inputs)
    if inputs.count("-") > 1:
        raise InputError("only one file can come from standard input")
    options["no_stdin"] |= "-" in inputs

    machine = Machine(**settings)
    if options["restore"]:
        _restore(machine, options["restore"], settings)
    shown = machine.teleprinter.position
    _prepare(machine, tapes, options)
    with independent_outputs() as attempt:
        try:
            with attempt():
                _run(machine, shown, options, attempt)
        finally:
            _keep(machine, options)


def _keep(machine: Machine, options: dict[str, Any]) -> None:
    """However the run ended, what it made is kept."""
    papers = {"punch": machine.punch.tape, "line_printer": machine.line_printer.paper}
    with interrupts_held(machine), independent_outputs() as attempt:
        for name, paper in papers.items():
            if options[name]:
                with attempt():
                    write_file(options[name], bytes(paper))
        if options["save"]:
            machine.save(options["save"])


def _restore(machine: Machine, path: str, settings: dict[str, Any]) -> None:
    from nova.lab.bench import restore

    restore(machine, path)
    for name, value in settings.items():
        if (saved := getattr(machine.settings, name)) != value:
            raise InputError(f"{path}: the saved machine has {name} {saved}, not {value}")


def _prepare(machine: Machine, tapes: tuple[str, ...], options: dict[str, Any]) -> None:
    """Load, mount and type, and leave PC at the start."""
    start, reader, switches = options["start"], options["reader"], options["switches"]
    if switches is not None:
        from nova.asm import parse_word

        switches = parse_word(switches, {})
    teletype = options["teletype_reader"]
    if options["boot"] and not tapes and teletype and chooses_teletype(switches or 0):
        tapes, teletype = (teletype,), None
    elif options["boot"] and not tapes and reader:
        tapes, reader = (reader,), None
    if not tapes and (options["boot"] or not options["restore"]):
        raise InputError("name a TAPE to run, such as: nova run interpreter package")
    data = None if reader is None else tape_bytes(reader)
    given = start is not None
    if options["line_printer"]:
        machine.connect_line_printer()
    if options["boot"]:
        switches = READER_SWITCHES if switches is None else switches
        has_start = loading.boot(machine, tapes, switches, warn, start_is_given=given)
    else:
        has_start = loading.load_at_once(machine, tapes, warn, start_is_given=given)
        has_start |= bool(options["restore"])
    if start is not None:
        machine.pc = start
    elif not has_start:
        raise InputError(f"{tapes[-1]}: no tape starts itself; give a start address with --start")
    if switches is not None:
        machine.switches = switches
    if data is not None:
        # A self-loading tape has yet to pass through the reader.
        (machine.reader.feed if options["boot"] and start is None else machine.reader.mount)(data)
    waiting = machine.typist.keys
    ahead = [waiting.popleft() for _ in range(len(waiting))] if options["boot"] else []
    if options["keys"]:
        machine.type(options["keys"])
    if teletype is not None:
        if not (tape := tape_bytes(teletype)):
            warn(f"{display_name(teletype)}: nothing is on this tape: the file is empty")
        try:
            machine.typist.mount(tape)
        except InputError as error:
            raise InputError(f"{display_name(teletype)}: {error}") from None
    machine.typist.keys.extendleft(reversed(ahead))  # or through the teletype, before all else


class _Output:
    """The teleprinter or the trace. If it fails, the run goes on for the sake of other files."""

    def __init__(self, write: Callable[[str], object], *, has_others: bool) -> None:
        self._write, self._has_others = write, has_others
        self._failure: OSError | None = None

    def write(self, text: str) -> None:
        if self._failure is None:
            try:
                self._write(text)
            except OSError as error:
                self._failure = error
                if not self._has_others:
                    raise

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure


def _run(machine: Machine, shown: int, options: dict[str, Any], attempt: Attempt) -> None:
    until, profile, keys = options["until"] or "", None, None
    paper = _Output(_print, has_others=any(options[name] for name in _FILES))
    faults, break_ins = FaultReporter(machine), BreakIns(machine, options["break_ins"])

    def show(text: str) -> None:
        paper.write(text)
        for message in faults.fresh(running=True):
            warn(message, new_line=_is_mid_line(machine, shown) and sys.stderr.isatty())

    interruption: BaseException | None = None
    with ExitStack() as stack:
        if options["trace"]:
            stack.enter_context(attempt())
            stack.enter_context(_tracing(machine, options))
        if options["profile"]:
            from nova.running.profile import Profile

            profile = stack.enter_context(closing(Profile(machine)))
        try:
            if not options["no_stdin"]:
                scripted = options["keys"] is not None or options["teletype_reader"] is not None
                keys = stack.enter_context(standard_input_keys(scripted=scripted))
            stop = run_on_streams(
                machine,
                show,
                shown=shown,
                keys=keys,
                until=until,
                max_instructions=options["max_instructions"],
                max_seconds=options["max_seconds"],
            )
        except (KeyboardInterrupt, SystemExit, NovaError, OSError) as error:
            interruption = error  # held back until the trace is safely in its file

    if _is_mid_line(machine, shown):
        paper.write("\n")  # so that the shell's prompt gets a line of its own
    for message in faults.fresh():
        warn(message)
    for text, _ in break_ins.waiting:
        warn(f"--break-in: {text!r} was not printed, so its keys were not typed")
    _report(machine, options)
    if profile:
        click.echo(str(profile), err=True)
    if interruption:
        raise interruption
    paper.raise_failure()
    if cause := failure(machine, stop, until):
        if machine.typist.untyped and stop.reason in (Reason.INSTRUCTIONS, Reason.TIME):
            warn("keys are still waiting; --break-in TEXT KEYS types into a busy program")
        raise RunError(cause)
    if stop.reason is Reason.HALT and sys.stderr.isatty():
        warn(str(stop))


@contextmanager
def _tracing(machine: Machine, options: dict[str, Any]) -> Iterator[None]:
    from nova.running.trace import Trace

    with replacing(options["trace"]) as stream:
        lines = _Output(lambda line: stream.write(f"{line}\n".encode()), has_others=True)
        with closing(Trace(machine, lines.write, show_interpreter=options["trace_interpreter"])):
            yield
        lines.raise_failure()


def _print(text: str) -> None:
    if sys.stdout.isatty():
        text = text.translate(_IGNORED_CONTROLS)
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def _is_mid_line(machine: Machine, shown: int) -> bool:
    """On a terminal."""
    return sys.stdout.isatty() and machine.teleprinter.text_since(shown)[-1:] not in ("", "\n")


def _report(machine: Machine, options: dict[str, Any]) -> None:
    for message in interpreter.flag_messages(machine):
        warn(message)
    if options["restore"]:
        from nova.lab.bench import bench_of

        for message in bench.report().warnings if (bench := bench_of(machine)) else ():
            warn(message)
    if machine.punched and not options["punch"]:
        warn(f"{counted(len(machine.punched), 'byte')} punched; --punch FILE keeps what is punched")
    if (printed := machine.line_printer.paper) and not options["line_printer"]:
        size = counted(len(printed), "character")
        warn(f"{size} on the line printer; --line-printer FILE keeps what it prints")
    if (untyped := machine.typist.untyped) and machine.halted:
        warn(f"the program halted with {len(untyped):,} of the keys not typed")
    if (unread := machine.typist.tape_left.rstrip(b"\0")) and not options["save"]:
        warn(f"the run ended with {counted(len(unread), 'byte')} of the teletype's tape not read")
    if options["stats"]:
        words = " ".join(f"AC{n} {word:06o}" for n, word in enumerate(machine.accumulators))
        count = counted(machine.instructions, "instruction")
        warn(f"{count}, {machine.seconds:.6f} emulated seconds")
        warn(f"PC {machine.pc:05o} {words} C {machine.carry}")
