"""Both sides of each limit: the last size that is allowed passes, and the next is refused."""

import pkgutil
import struct
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

import estimators as est
from estimators.square_root.kernel import FactorKernel
from estimators.tapp.kernel import Kernel
from nova import Machine
from nova.asm import assemble
from nova.data.options import DataOptions
from nova.data.table import open_table
from nova.errors import NovaError
from nova.fit.request import FitRequest
from nova.lab import bench
from nova.lab.bench.playback import Playback
from nova.lab.scenario.catalogue import open_scenario
from nova.tape import Image, read_absolute, read_records, write_absolute, write_record
from nova.tapp.settings import RunSettings
from tests.console.conftest import Sitting

PLANT = bench.Given(volts=[[1.0]])


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    Path(name).write_text(text)
    return name


def table(name):
    with open_table([name], DataOptions(), ["1"]) as opened:
        opened.read([0])


def csv(text):
    table(written("a.csv", text))


def sheet(rows, columns):
    book = Workbook()
    for row in range(rows):
        book.active.append([row * row + 0.5] * columns)
    book.save("a.xlsx")
    table("a.xlsx")


def matlab(rows, columns):
    savemat("a.mat", {"x": np.random.default_rng(0).normal(size=(rows, columns))})
    table("a.mat")


def scenario(text):
    open_scenario(written("a.toml", f"version = 1\n{text}"))


def tape(words):
    read_absolute(write_absolute(Image(dict.fromkeys(words, 1), None, False)))


def chain(n):
    assemble("".join(f"N{k}=N{k + 1}\n" for k in range(n)) + f"N{n}=1")


def nested_commands(n):
    for k in range(n):
        written(f"{k}.do", f"do {k + 1}.do" if k + 1 < n else "examine 0")
    Sitting()("do 0.do")


def commands_of_a_breakpoint(n):
    written("a.sr", f".LOC 400\nGO: JMP .+1\nDSZ N\nJMP GO\nHALT\nN: {n}.\n.END GO")
    Sitting("a.sr")("break 401; continue", "continue")


def setup(**fields):
    return bench.Setup(plant=PLANT, **fields)


# The constant, its value, a smaller one to stand in for it, and the work at a size n.
SIZES = [
    ("asm.source.MAX_SOURCE_BYTES", 4 * 2**20, 50, lambda n: assemble(";" * n)),
    ("asm.source.MAX_LINES", 100_000, 50, lambda n: assemble("0\n" * n)),
    ("asm.source.MAX_LINES", 100_000, 50, lambda n: assemble("0\f" * (n - 1) + "0")),
    ("asm.assembler.MAX_LINE_LENGTH", 1000, None, lambda n: assemble(";" * n)),
    ("asm.assembler.MAX_TOKENS", 400_000, 50, lambda n: assemble("0\n" * n)),
    ("asm.assembler.MAX_WORDS", 2**17, 50, lambda n: assemble("0\n" * n)),
    ("asm.assembler.MAX_NESTING", 100, None, lambda n: assemble(".IFE 0\n" * n + ".ENDC\n" * n)),
    ("asm.assembler.MAX_TEXT_LINES", 50, None, lambda n: assemble(".TXT /" + "\n" * (n - 1) + "/")),
    ("asm.expressions.MAX_TOKEN_LENGTH", 64, None, lambda n: assemble("0" * n)),
    ("asm.expressions.MAX_PARENTHESES", 8, None, lambda n: assemble("(" * n + "1" + ")" * n)),
    ("asm.literals._MAX_EXPONENT", 999, None, lambda n: assemble(f"0.0E{n}")),
    ("asm.scope.MAX_CHAIN", 30, None, chain),
    ("tape.absolute.MAX_WORDS_LOADED", 2**20, 50, lambda n: tape(range(n))),
    ("tape.absolute.MAX_BLOCKS", 100_000, 5, lambda n: tape(range(0, 2 * (n - 1), 2))),
    ("tape.records.MAX_RECORDS", 250_000, 5, lambda n: read_records(write_record([2**22]) * n)),
    ("machine.typist.MAX_TELETYPE_TAPE", 2**20, 5, lambda n: Machine().typist.mount(bytes(n))),
    ("data.layout.layout.MAX_COLUMNS", 2000, 5, lambda n: csv(("1" + ",2.5" * (n - 1) + "\n") * 3)),
    (
        "data.layout.layout._MAX_CELLS",
        20_000,
        5,
        lambda n: csv(("1,2.5" + "," * (n - 2) + "\n") * 3),
    ),
    ("data.layout.source.MAX_LINE_LENGTH", 100_000, None, lambda n: csv("#" * n + "\n1\n4\n2\n")),
    ("data.table.MAX_VALUES_IN_MEMORY", 50_000_000, 5, lambda n: csv("1.5\n" * n)),
    ("data.formats.workbook.MAX_ROWS", 2**20, 5, lambda n: sheet(n, 1)),
    ("data.formats.workbook.MAX_COLUMNS", 2000, 5, lambda n: sheet(3, n)),
    ("data.formats.workbook.MAX_CELLS", 20_000_000, 6, lambda n: sheet(-(-n // 2), 2)),
    ("data.formats.matlab.MAX_COLUMNS", 2000, 5, lambda n: matlab(20, n)),
    ("data.formats.matlab.MAX_VALUES", 10_000_000, 20, lambda n: matlab(-(-n // 2), 2)),
    ("lab.bench.plants.MAX_STATES", 64, 5, lambda n: bench.Discrete(phi=np.eye(n))),
    ("lab.bench.plants.MAX_STATES", 64, 5, lambda n: bench.Function(function=max, initial=[0] * n)),
    (
        "lab.bench.plants.MAX_RECORDED_VALUES",
        4_000_000,
        6,
        lambda n: bench.Given(volts=[[1, 2]] * -(-n // 2)),
    ),
    (
        "lab.bench.signals.MAX_SIGNALS",
        200,
        None,
        lambda n: bench.Change(sample=1, inputs=[bench.Step(), [bench.Step()] * (n - 1)]),
    ),
    (
        "lab.bench.setup.MAX_CHANGES",
        1000,
        5,
        lambda n: setup(changes=[bench.Change(sample=k + 1, bits=8) for k in range(n)]),
    ),
    (
        "lab.scenario.definition.MAX_STEPS",
        100_000,
        5,
        lambda n: scenario('tapes = ["package"]\n' + '[[steps]]\nsend = "1"\n' * n),
    ),
    ("lab.scenario.tapes._MAX_LISTED", 100, 5, lambda n: scenario(f"tapes = {['package'] * n}")),
    (
        "lab.scenario.document.MAX_COMMAS",
        300_000,
        5,
        lambda n: scenario('tapes = ["package"] #' + "," * n),
    ),
    ("console.monitor.monitor.MAX_LINE", 100_000, 50, lambda n: Sitting()(" " * n)),
    ("console.monitor.monitor.MAX_NESTING", 10, None, nested_commands),
    ("console.monitor.running.MAX_TRAP_COMMANDS", 100_000, 5, commands_of_a_breakpoint),
]


@pytest.mark.parametrize(("name", "value", "small", "work"), SIZES, ids=[row[0] for row in SIZES])
def test_sizes(name, value, small, work, monkeypatch):
    assert pkgutil.resolve_name(f"nova.{name}") == value
    size = small or value
    monkeypatch.setattr(f"nova.{name}", size)
    work(size)
    with pytest.raises(NovaError, match=rf"too many|far beyond|no closing|\b({size}|{size:,})\b"):
        work(size + 1)


def restored_recording(volts):
    playback = Playback("given", ["x"], b"", 1)
    playback.restore({"names": ["x"], "packed": struct.pack("<d", volts)})


def fit(**request):
    return FitRequest(output="y", regressors="u", **request)


# The least and the greatest value of a setting. None stands for no end, and an open end of the
# real numbers is given by its neighbour.
ABOVE_0, BELOW_1 = np.nextafter(0.0, 1), np.nextafter(1.0, 0)
RANGES = {
    "bench period": (1e-5, 1e5, lambda x: setup(period=x)),
    "bench bits": (2, 16, lambda n: setup(bits=n)),
    "bench range": (1e-9, 1e9, lambda x: setup(range=x)),
    "bench conversion time": (0.0, 10.0, lambda x: setup(conversion_time=x)),
    "bench channels": (1, 64, lambda n: setup(channels=n)),
    "bench noise": (0.0, 1e30, lambda x: setup(noise=x)),
    "bench seed": (0, 2**63 - 1, lambda n: setup(seed=n)),
    "dropout channel": (0, 63, lambda n: bench.Dropout(channel=n, samples=[0, 1])),
    "dropout start": (0, 4, lambda n: bench.Dropout(channel=0, samples=[n, 5])),
    "dropout end": (ABOVE_0, 1e9, lambda x: bench.Dropout(channel=0, seconds=[0, x])),
    "change sample": (1, None, lambda n: bench.Change(sample=n, bits=8)),
    "step time": (0.0, 1e9, lambda x: bench.Step(at=x)),
    "step level": (-1e30, 1e30, lambda x: bench.Step(level=x)),
    "recorded volts": (-1e30, 1e30, restored_recording),
    "sine hertz": (0.0, 1e6, lambda x: bench.Sine(hertz=x)),
    "prbs ticks": (1, 10**9, lambda n: bench.Prbs(ticks=n)),
    "data skip": (0, None, lambda n: DataOptions(skip=n)),
    "data last line": (1, None, lambda n: DataOptions(last_line=n)),
    "data last line after skip": (4, None, lambda n: DataOptions(skip=3, last_line=n)),
    "data resample": (ABOVE_0, None, lambda x: DataOptions(resample=x)),
    "package R": (1, 5, lambda n: RunSettings(n, 5)),
    "package S": (2, 8, lambda n: RunSettings(2, n)),
    "package threshold": (0.0, None, lambda x: RunSettings(1, 1, threshold=x)),
    "package forgetting": (None, 1.0, lambda x: RunSettings(1, 1, forgetting=x)),
    "twin R": (1, 8, lambda n: Kernel(n, 8)),
    "twin S": (1, 8, lambda n: Kernel(1, n)),
    "square-root twin R": (1, 8, lambda n: FactorKernel(n, 8)),
    "square-root twin S": (1, 8, lambda n: FactorKernel(1, n)),
    "fit forgetting": (ABOVE_0, 1.0, lambda x: fit(forgetting=x)),
    "fit validate": (ABOVE_0, BELOW_1, lambda x: fit(validate=str(x))),
    "fit period": (ABOVE_0, None, lambda x: fit(arx=(1, 1, 1), period=x)),
    "fit degree": (1, 15, lambda n: fit(degree=n)),
    "fit order": (1, 8, lambda n: fit(continuous=n, window=9)),
    "fit power": (1, 15, lambda n: fit(continuous=1, window=9, powers=(n,))),
    "forgetting": (None, 1.0, lambda x: est.RecursiveLeastSquares(1, forgetting=x)),
    "parameters": (1, 1000, lambda n: est.ArxModel(n, 0, 0)),
    "delay": (0, 100_000, lambda n: est.ArxModel(1, 1, n)),
    "power": (1, 15, lambda n: est.ContinuousModel(1, 1, 2, powers=(n,))),
    "filter order": (1, 10, lambda n: est.integral_filter(n, 1, 2)),
    "warm-up": (0, 10**15, lambda n: est.RecursiveEstimator(1, method="la", warmup=n)),
    "floor": (ABOVE_0, None, lambda x: est.RecursiveEstimator(1, method="la", floor=x)),
}


@pytest.mark.parametrize("name", RANGES)
def test_ranges(name):
    least, greatest, make = RANGES[name]
    for end, outwards in (least, -1), (greatest, 1):
        if end is not None:
            make(end)
            beyond = end + outwards if type(end) is int else np.nextafter(end, outwards * np.inf)
            with pytest.raises((NovaError, ValueError)):
                make(beyond)
