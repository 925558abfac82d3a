"""`show`."""

from collections.abc import Callable, Iterable

from nova import __version__
from nova.console.monitor import syntax, trapping
from nova.console.monitor.monitor import Monitor
from nova.console.workbench import plant, registers, verdict
from nova.errors import InputError
from nova.lab.bench import bench_of
from nova.lab.scenario.catalogue import built_in
from nova.running import interpreter
from nova.text import counted, format_table


def show(monitor: Monitor, text: str) -> None:
    topic, rest = syntax.first_word(text.lower())
    machine = monitor.workbench.machine
    if names := registers.of_device(machine, topic.upper()):
        monitor.say("\n".join(f"{name}:\t{registers.shown(machine, name)}" for name in names))
        return
    lines = next((lines for name, lines in TOPICS.items() if name.startswith(topic or "?")), None)
    if lines is None:
        raise InputError(f"show takes a device, or one of: {', '.join(TOPICS)}")
    if lines is not _symbols:
        syntax.nothing(rest)
    monitor.say("\n".join(lines(monitor, rest)) or "none")


def _breakpoints(monitor: Monitor, _rest: str) -> Iterable[str]:
    return trapping.described(monitor.workbench)


def _registers(monitor: Monitor, _rest: str) -> Iterable[str]:
    machine = monitor.workbench.machine
    groups: list[tuple[str, ...]] = [registers.PROCESSOR]
    if interpreter.is_loaded(machine):
        groups += [registers.INTERPRETER[:3], registers.INTERPRETER[3:]]
    for names in groups:
        yield "  ".join(f"{name} {registers.shown(machine, name)}" for name in names)
    yield from interpreter.flag_messages(machine)


def _processor(monitor: Monitor, _rest: str) -> Iterable[str]:
    settings = monitor.workbench.machine.settings
    option = "with" if settings.multiply_divide else "no"
    yield f"model {settings.model}, {settings.memory_k}K, {option} multiply/divide"


def _configuration(monitor: Monitor, rest: str) -> Iterable[str]:
    settings = monitor.workbench.machine.settings
    yield from _processor(monitor, rest)
    yield (
        f"line {settings.line_hz} Hz; teletype {settings.teletype_cps:g} characters a second, "
        f"parity {settings.parity}"
    )
    yield from _devices(monitor, rest)


def _version(_monitor: Monitor, _rest: str) -> Iterable[str]:
    return [f"nova {__version__}"]


def _devices(monitor: Monitor, _rest: str) -> Iterable[str]:
    machine, punch, printer = (
        monitor.workbench.machine,
        monitor.outputs.punch,
        monitor.outputs.printer,
    )
    reader, punched = machine.reader, counted(len(monitor.outputs.punched), "byte")
    place = f"at byte {reader.position:,} of {len(reader.tape):,}"
    printed = counted(len(machine.line_printer.paper), "character")
    notes = {
        "PTR": f"{monitor.workbench.reader_name} {place}",
        "PTP": f"{punch.path if punch else ''} {punched} punched",
        "LPT": f"{printer.path if printer else ''} {printed} printed",
    }
    if left := len(machine.typist.tape_left):
        notes["TTI"] = f"{counted(left, 'byte')} of tape to come"
    for device in machine.bus.devices.values():
        flags = f"busy {device.busy:d}  done {device.done:d}"
        note = notes.get(device.name, "").strip()
        yield f"{device.name:5} {device.code:02o}  {flags}  {note}".rstrip()


def _estimate(monitor: Monitor, _rest: str) -> Iterable[str]:
    estimation = monitor.workbench.estimation
    for name in "A", "P":
        if (matrix := estimation.matrix(name)) is not None:
            yield name
            yield from ("".join(f"{value:15.6E}" for value in row) for row in matrix)
    yield estimation.verdict()
    if judged := verdict.judge(monitor.workbench):
        yield judged.summary


def _report(monitor: Monitor, _rest: str) -> Iterable[str]:
    return [verdict.report(monitor.workbench)]


def _bench(monitor: Monitor, _rest: str) -> Iterable[str]:
    bench = plant.connected(monitor.workbench)
    for row in plant.rows(bench):
        yield " ".join(part if isinstance(part, str) else part.text for part in row)
    model = bench.setup.true_model(bench.next_sample)
    for name, matrix in zip(("Phi", "Delta"), model or (), strict=False):
        if matrix.size:
            yield f"true {name}"
            yield from ("".join(f"{value:15.6E}" for value in row) for row in matrix)


def _channels(monitor: Monitor, _rest: str) -> Iterable[str]:
    if (bench := bench_of(monitor.workbench.machine)) is None:
        return ["no bench is connected"]
    rows = [
        [f"{r.channel} {r.name}", f"{r.volts or 0:+.4f}", f"{r.count or 0}", f"{r.clipped}"]
        for r in bench.readings()
    ]
    return [format_table(["channel", "volts", "count", "clipped"], rows), *bench.report().warnings]


def _time(monitor: Monitor, _rest: str) -> Iterable[str]:
    workbench, machine = monitor.workbench, monitor.workbench.machine
    yield f"{counted(machine.instructions, 'instruction')}, {machine.seconds:.6f} emulated seconds"
    first, last = workbench.timeline.beginning, max(workbench.timeline.end, workbench.now)
    yield f"the history reaches from instruction {first.instructions:,} to {last.instructions:,}"


def _symbols(monitor: Monitor, beginning: str) -> Iterable[str]:
    symbols = sorted(monitor.workbench.sources.symbols(monitor.workbench.machine).values.items())
    return (f"{name}\t{value:06o}" for name, value in symbols if name.startswith(beginning.upper()))


def _scenarios(_monitor: Monitor, _rest: str) -> Iterable[str]:
    return [format_table(["name", "title"], [[s.name, s.title] for s in built_in()], left=2)]


TOPICS: dict[str, Callable[[Monitor, str], Iterable[str]]] = {
    "break": _breakpoints,
    "watch": _breakpoints,
    "registers": _registers,
    "cpu": _processor,
    "configuration": _configuration,
    "devices": _devices,
    "estimate": _estimate,
    "channels": _channels,
    "time": _time,
    "symbols": _symbols,
    "scenarios": _scenarios,
    "version": _version,
    "bench": _bench,
    "report": _report,
}
