"""The bench as a person sees and changes it: its settings by name, and its plant in words."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nova.console.workbench.workbench import Workbench
from nova.errors import InputError
from nova.lab.bench import Bench, Change, Continuous, Discrete, Recording, Setup, bench_of, tables
from nova.lab.bench.plants import Linear, Live
from nova.lab.bench.setup import CHANGEABLE, OF_THE_INSTRUMENTS, OF_THE_PLANT
from nova.lab.scenario.definition import Scenario, read_scenario
from nova.lab.scenario.document import Document
from nova.lab.scenario.lines import KeyPath
from nova.lab.sweep import keys

NO_BENCH = "no bench is connected; the scenario laboratory has one"
SIGNALS = ("prbs", "sine", "step")
_LEAST = 0.001  # what one step up from zero gives


class Dial(NamedTuple):
    """One setting that can be changed."""

    key: str  # as `set bench` takes it
    value: float | str
    step: float = 0  # by which it is turned; 0 for the series 1, 2, 5, 10
    width: int = 0  # to align it in a matrix

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else f"{self.value:.6g}".rjust(self.width)

    def turned(self, way: int) -> str:
        """The setting for one step up (1) or down (-1).

        >>> Dial("noise", 0.05).turned(1), Dial("a[0][0]", -0.3, 0.1).turned(1)
        ('noise=0.1', 'a[0][0]=-0.2')
        """
        if isinstance(self.value, str):
            return f"{self.key}={SIGNALS[(SIGNALS.index(self.value) + way) % len(SIGNALS)]}"
        if self.step:
            value = round(self.value + way * self.step, 9 - round(math.log10(self.step)))
            return f"{self.key}={value + 0:.10g}"
        size = abs(self.value)
        if size < _LEAST / 2 or (way < 0 and size <= _LEAST):
            return f"{self.key}={_LEAST * (way > 0):g}"
        decade = math.floor(math.log10(size))
        series = [float(f"{digit}e{decade + n}") for n in (-1, 0, 1) for digit in (1, 2, 5)]
        beyond = [value for value in series[::way] if (value - size) * way > 0]
        return f"{self.key}={math.copysign(beyond[0], self.value):g}"


Row = list[str | Dial]  # words, with the settings among them


def connected(workbench: Workbench) -> Bench:
    if (bench := bench_of(workbench.machine)) is None:
        raise InputError(NO_BENCH)
    return bench


def rows(bench: Bench) -> list[Row]:
    """The bench as it will be at the next sample."""
    setup, names = bench.setup.at(bench.next_sample), [each.name for each in bench.readings()]
    if isinstance(setup.noise, Sequence):
        noise = [Dial(f"noise[{index}]", each) for index, each in enumerate(setup.noise)]
    else:
        noise = [Dial("noise", setup.noise)]
    lines: list[Row] = [
        *_plant_rows(setup),
        ["noise", *noise, "V ", "period", Dial("period", setup.period), "s"],
        ["bits", Dial("bits", setup.bits, 1), " range", Dial("range", setup.range), "V"],
    ]
    if isinstance(setup.plant, Live):
        del lines[-2][-3:]
        if setup.plant.autorange:
            lines[-1][-2:] = ["chosen for each value"]
    for dropout in setup.dropouts:
        first, end = dropout.samples or dropout.seconds or ()
        span = f"samples {first} to {end - 1}" if dropout.samples else f"{first:g} to {end:g} s"
        lines.append([f"{names[dropout.channel]} is dead in {span}"])
    for change in [each for each in bench.setup.changes if each.sample > bench.next_sample][:1]:
        lines.append([f"at sample {change.sample:,}: new {', '.join(change.given(CHANGEABLE))}"])
    return lines


def _plant_rows(setup: Setup) -> Iterator[Row]:
    plant = setup.plant
    if isinstance(plant, Live):
        yield ["live rows: each is a tick"]
        return
    if not isinstance(plant, Continuous | Discrete):
        source = Path(plant.file).name if isinstance(plant, Recording) else None
        yield [f"the recording {source}" if source else "given values, a row to a tick"]
        return
    law, names = "x(k+1) = phi x(k)", {"phi": "", "delta": " + delta u(k)"}
    if isinstance(plant, Continuous):
        law, names = "dx/dt = a x", {"a": "", "b": " + b u"}
    matrices = {name: matrix for name in names if (matrix := getattr(plant, name))}
    yield [law + "".join(names[name] for name in matrices) + ", y = c x" * bool(plant.c)]
    for index in range(len(plant.initial)):
        row: Row = []
        for name, matrix in matrices.items():
            largest = max(abs(value) for line in matrix for value in line) or 1
            step = 10.0 ** (round(math.log10(largest)) - 1)
            row.append("  " * bool(row) + (" " * len(name) + "  " if index else f"{name} ="))
            for n, column in enumerate(zip(*matrix, strict=True)):
                width = max(len(Dial("", value).text) for value in column) + 1
                row.append(Dial(f"{name}[{index}][{n}]", column[index], step, width))
        yield row
    yield from _input_rows(plant)


def _input_rows(plant: Linear) -> Iterator[Row]:
    for index, entry in enumerate(plant.inputs):
        is_sum = isinstance(entry, Sequence)
        for term, signal in enumerate(entry if isinstance(entry, Sequence) else [entry]):
            key = f"inputs[{index}]" + f"[{term}]" * is_sum
            row: Row = [" +" if term else f"u{index + 1}", Dial(key, signal.kind)]
            for name in "amplitude", "level", "hertz", "at", "ticks":
                if hasattr(signal, name):
                    step = 1 if name in ("at", "ticks") else 0
                    row += [name, Dial(f"{key}.{name}", getattr(signal, name), step)]
            yield row


def change(workbench: Workbench, settings: Sequence[str]) -> str:
    """Change the connected bench by texts such as `noise=0.1`. Returns what was done."""
    bench = connected(workbench)
    setup = bench.setup.at(bench.next_sample)
    table: dict[str, Any] = {key: getattr(setup, key) for key in OF_THE_INSTRUMENTS}
    if isinstance(setup.noise, Sequence):
        table["noise"] = list(setup.noise)
    if isinstance(setup.plant, Continuous | Discrete):
        table["plant"] = tables.table_of(setup.plant)
    document = Document("the bench", Path(), {"bench": table})
    values = _values(document, settings)
    edited, changed = keys.with_values(document, values).table["bench"], {}
    for (path, _), setting in zip(values, settings, strict=True):
        if path[:2] == ("bench", "plant") and path[2:3] and path[2] in OF_THE_PLANT:
            changed[str(path[2])] = edited["plant"][path[2]]
        elif path[0] == "bench" and path[1:2] and path[1] in OF_THE_INSTRUMENTS:
            changed[str(path[1])] = edited[path[1]]
        else:
            raise InputError(
                f"{setting.partition('=')[0]:.60} cannot change on a connected bench, though "
                f"--scenario NAME --set can set it; these can: {', '.join(CHANGEABLE)}"
            )
    Change.from_table({**changed, "sample": 1}, "bench")  # its messages name the key
    workbench.do("change", changed)
    when = f"from sample {bench.next_sample:,} on" if bench.next_sample else "from the start"
    return f"{', '.join(settings)}, {when}"


def varied(scenario: Scenario, settings: Sequence[str]) -> Scenario:
    """As one run of `nova sweep` has it."""
    if not settings:
        return scenario
    document = keys.with_values(scenario.document, _values(scenario.document, settings))
    return read_scenario(document, scenario.name)


def _values(document: Document, settings: Sequence[str]) -> list[tuple[KeyPath, Any]]:
    found = []
    for setting in settings:
        if not all(map(str.strip, setting.partition("="))):
            raise InputError(f"expected KEY=VALUE, as noise=0.05, not {setting!r:.60}")
        name, values = keys.parse_setting(setting)
        if len(values) != 1:
            raise InputError(
                f"{name:.60}: the console takes one value, with a decimal point; "
                "nova sweep takes several"
            )
        found.append((keys.resolve(document, name), values[0]))
    return found
