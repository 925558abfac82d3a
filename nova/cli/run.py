"""`nova run`: tapes on a machine with no console. The teleprinter is standard output."""

import sys
from contextlib import ExitStack, closing
from typing import Any

import click

from nova.cli.keyboard import standard_input_keys
from nova.cli.machine_options import machine_options
from nova.cli.output import warn
from nova.errors import InputError, NovaError, RunError
from nova.files import check_outputs, replacing, write_file
from nova.machine.machine import READER_SWITCHES, Machine
from nova.machine.stop import Reason
from nova.programs import locate, tape_bytes
from nova.running import interpreter, loading
from nova.running.headless import failure, run_on_streams
from nova.text import counted, unescape

# A Teletype ignores these, and a terminal would obey them.
_IGNORED_CONTROLS = dict.fromkeys({*range(0o40), 0o177} - set(b"\a\b\t\n\f\r"))


def _unescape(_ctx: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    return text and unescape(text)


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
@click.option("--switches", metavar="N", help="The console switches.  [default: 0; 12 to boot]")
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
    """
    inputs = [locate(tape) for tape in (*tapes, options["reader"]) if tape is not None]
    inputs.append(options["restore"])
    outputs = [options["punch"], options["save"], options["trace"]]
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
    try:
        _run(machine, shown, options)
    finally:
        # However the run ended, what it made is kept.
        if options["punch"]:
            write_file(options["punch"], machine.punched)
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
    if options["boot"] and not tapes and reader:
        tapes, reader = (reader,), None
    if not tapes and (options["boot"] or not options["restore"]):
        raise InputError("name a TAPE to run, such as: nova run interpreter package")
    data = None if reader is None else tape_bytes(reader)
    if options["boot"]:
        switches = READER_SWITCHES if switches is None else switches
        has_start = loading.boot(machine, tapes, switches, to_the_end=start is not None)
    else:
        has_start = loading.load_at_once(machine, tapes, warn) or bool(options["restore"])
    if start is not None:
        machine.pc = start
    elif not has_start:
        raise InputError(f"{tapes[-1]}: no tape starts itself; give a start address with --start")
    if switches is not None:
        machine.switches = switches
    if data is not None:
        # A self-loading tape has yet to pass through the reader.
        (machine.reader.feed if options["boot"] and start is None else machine.reader.mount)(data)
    if options["keys"]:
        machine.type(options["keys"])


def _run(machine: Machine, shown: int, options: dict[str, Any]) -> None:
    until, profile, keys = options["until"] or "", None, None
    interruption: BaseException | None = None
    with ExitStack() as stack:
        if options["trace"]:
            from nova.running.trace import Trace

            stream = stack.enter_context(replacing(options["trace"]))
            trace = Trace(
                machine,
                lambda line: stream.write(f"{line}\n".encode()),
                show_interpreter=options["trace_interpreter"],
            )
            stack.enter_context(closing(trace))
        if options["profile"]:
            from nova.running.profile import Profile

            profile = stack.enter_context(closing(Profile(machine)))
        if not options["no_stdin"]:
            keys = stack.enter_context(standard_input_keys(scripted=options["keys"] is not None))
        try:
            stop = run_on_streams(
                machine,
                _print,
                shown=shown,
                keys=keys,
                until=until,
                max_instructions=options["max_instructions"],
                max_seconds=options["max_seconds"],
            )
        except (KeyboardInterrupt, NovaError, OSError) as error:
            interruption = error  # held back until the trace is safely in its file

    _report(machine, shown, options)
    if profile:
        click.echo(str(profile), err=True)
    if interruption:
        raise interruption
    if message := failure(machine, stop, until):
        raise RunError(message)
    if stop.reason is Reason.HALT and sys.stderr.isatty():
        warn(str(stop))


def _print(text: str) -> None:
    if sys.stdout.isatty():
        text = text.translate(_IGNORED_CONTROLS)
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def _report(machine: Machine, shown: int, options: dict[str, Any]) -> None:
    if sys.stdout.isatty() and machine.teleprinter.text_since(shown)[-1:] not in ("", "\n"):
        _print("\n")  # so that the shell's prompt gets a line of its own
    for message in interpreter.flag_messages(machine):
        warn(message)
    if options["restore"]:
        from nova.lab.bench import bench_of

        for message in bench.report().warnings if (bench := bench_of(machine)) else ():
            warn(message)
    if machine.punched and not options["punch"]:
        warn(f"{counted(len(machine.punched), 'byte')} punched; --punch FILE keeps what is punched")
    if machine.typist.keys and machine.halted:
        warn(f"the program halted with {len(machine.typist.keys):,} of the keys not typed")
    if options["stats"]:
        words = " ".join(f"AC{n} {word:06o}" for n, word in enumerate(machine.accumulators))
        count = counted(machine.instructions, "instruction")
        warn(f"{count}, {machine.seconds:.6f} emulated seconds")
        warn(f"PC {machine.pc:05o} {words} C {machine.carry}")
