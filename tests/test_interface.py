"""What docs/api.md promises, held against the sorted lists in interface/, one item to a line.

A line may be added, and never changed or removed. Whatever a call or a command requires is on its
first line, so a new requirement changes that line, while a new option only adds one.
"""

import ast
import inspect
import json
import re
import shutil
from functools import cache
from importlib import import_module
from pathlib import Path

import click
import numpy as np
import pytest

from estimators import fit_model
from nova import Machine
from nova.cli.main import main
from nova.papers import SUMMARIES, heat, rod, suspension
from nova.papers.thesis import integrators, noisy, time_varying
from nova.tape import Image, write_absolute

ROOT = Path(__file__).parents[1]
LISTS = ROOT / "tests/interface"


def stored(name):
    return set((LISTS / name).read_text(encoding="utf-8").splitlines())


def hold(found, name):
    promised = stored(name)
    if lost := sorted(promised - found):
        pytest.fail("\n".join(["Users rely on these, which are gone or changed:", *lost]), False)
    if new := sorted(found - promised):
        lines = "these lines" if new[1:] else "this line"
        pytest.fail("\n".join([f"Add {lines} to the list tests/interface/{name}:", *new]), False)


# Python


def api():
    """Each name in the table of docs/api.md, with its object and its manual."""
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `((?:nova|estimators)[\w.]*)` \|(.*)\|(.*)\|$", text, re.MULTILINE)
    for module, names, manual in rows:
        page = re.search(r"[\w-]+\.md|$", manual)[0] or "api.md"
        for name in re.findall(r"`(\w+)`", names):
            yield f"{module}.{name}", getattr(import_module(module), name), page


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").split(".")[0] in ("nova", "estimators")


@cache
def members(cls):
    """The public ones: its own and those of our base classes, with any that are set on `self`."""
    names = set()
    for base in filter(is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for node in ast.walk(ast.parse(inspect.getsource(base))):
            match node:
                case ast.Attribute(ast.Name("self"), name, ast.Store()):
                    names.add(name)
    return {name for name in names if not name.startswith("_")}


def call_lines(name, function):
    """An optional parameter has a line of its own, with its position from 1 if it has one."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    parameters = [p for p in parameters if p.name[0] != "_" or p.default is p.empty]
    required = []
    for position, p in enumerate(parameters, 1):
        forms = [f"{position}: {p.name}, /", f"{position}: {p.name}", f"*{p.name}"]
        form = [*forms, f"keyword: {p.name}", f"**{p.name}"][p.kind]
        if p.default is not p.empty:
            yield f"{name}() takes {form} = {p.default!r}"
        elif p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}() takes {form}"
        else:
            required.append(form)
    named = sorted(form for form in required if form.startswith("keyword"))
    yield f"{name}({', '.join([*(form for form in required if form not in named), *named])})"


def class_lines(name, cls):
    for member in members(cls):
        value = getattr(cls, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from call_lines(f"{name}.{member}", value)
        else:
            yield f"{name}.{member}"
    if issubclass(cls, tuple):  # it can be unpacked, so even a further field would break a user
        yield f"{name} is the tuple ({', '.join(cls._fields)})"


def parts():
    """The manuals also describe these, whose classes have no public name."""
    random = np.random.default_rng(0)
    u = np.repeat(random.normal(size=30), 4)
    y = np.convolve(u, [0, *0.5 ** np.arange(30)])[:120] + 0.05 * random.normal(size=120)
    fit, average = fit_model(y, u), fit_model(y, u, arx=(1, 1, 1), average=True)
    return {
        "estimation": fit.estimation,
        "estimation.residuals": fit.estimation.residuals,
        "candidates[]": fit.candidates[0],
        "modes[]": fit.modes[0],
        "members[]": average.members[0],
    }


def python_lines():
    found = list(api())
    for name, thing, _ in found:
        if not inspect.isclass(thing):
            yield from call_lines(name, thing)
            continue
        yield from class_lines(name, thing)
        if is_ours(thing.__init__) or issubclass(thing, tuple):
            yield from call_lines(name, thing)
        if issubclass(thing, Exception):
            for base in thing.__mro__[1:]:
                if base in (Exception, ValueError, *(each for _, each, _ in found)):
                    yield f"{name} is caught as {base.__name__}"
    machine = Machine()
    yield from call_lines("nova.Machine", type(machine.settings))
    yield from call_lines("nova.Machine.reader.mount", machine.reader.mount)
    yield from call_lines("nova.Machine.reader.feed", machine.reader.feed)
    yield from call_lines("nova.Machine.punch.take", machine.punch.take)
    for path, part in parts().items():
        yield from class_lines(f"estimators.TransferFit.{path}", type(part))


def undocumented():
    """A manual names a member in code, or in capitals as the table of a stop's reasons does."""
    for name, thing, page in api():
        if inspect.isclass(thing):
            text = (ROOT / "docs" / page).read_text(encoding="utf-8")
            code = re.findall(r"```.*?```|`[^`]+`|\b[A-Z]{2,}\b", text, re.DOTALL)
            for member in members(thing) - set(re.findall(r"\w+", " ".join(code))):
                yield f"{name}.{member}", page


def test_the_python_signatures():
    hold(set(python_lines()), "python.txt")


def test_a_member_is_documented_or_private():
    """The list holds what was released without documentation. It can only get shorter."""
    found, released = dict(undocumented()), stored("undocumented.txt")
    new = [f"{name} in docs/{page}" for name, page in found.items() if name not in released]
    assert not new, f"Begin its name with an underscore, or describe it: {', '.join(new)}"
    stale = ", ".join(sorted(released - found.keys()))
    assert not stale, f"Documented or gone, but still in tests/interface/undocumented.txt: {stale}"


# Commands


def command_lines(name, command):
    context = click.Context(command, **main.context_settings)
    required, position = [], 0
    for p in command.get_params(context):
        values = " ".join(["VALUE"] * p.nargs) or "VALUE..."
        if isinstance(p, click.Argument):
            position += 1
            forms = [f"argument {position} {p.human_readable_name.strip('[].')}: {values}"]
        else:
            may_lack_it = p._flag_needs_value  # click has no public name for it
            values = "" if p.is_flag else f" [{values}]" if may_lack_it else f" {values}"
            forms = [flag + values for flag in p.opts + p.secondary_opts]
            forms += [f"{flag} may be repeated" for flag in p.opts if p.multiple]
            forms += [f"{p.opts[0]} {choice}" for choice in getattr(p.type, "choices", ())]
        yield from (f"{name} {form}" for form in forms)
        if p.required:
            required.append(
                f"argument {position}"
                if forms[0][0] != "-"
                else next(x for x in p.opts if x[1] == "-")
            )
    yield f"{name} needs {', '.join(sorted(required)) or 'nothing'}"
    if isinstance(command, click.Group):
        for each in command.list_commands(context):
            yield from command_lines(f"{name} {each}", command.get_command(context, each))


def test_the_commands_and_their_options():
    hold(set(command_lines("nova", main)), "commands.txt")


# JSON

IDENTIFY = "kiln.csv --states temp --inputs power --last-line 60"
FIT = "fit kiln.csv --output temp --regressors power"
LAG = "tau*temp'+temp=K*power+c"
LIVE = "--follow --every 50"
RUNS = {
    "asm": "asm halt.sr -o halt.ab",
    "compare": f"compare {IDENTIFY}",
    "compare mismatch": f"compare {IDENTIFY} --package wrong.ab --summary",
    "compare scenario": "compare example1",
    "demo": "demo",
    "fit static": f"{FIT} --remove-means --validate 0.3",
    "fit arx": f"{FIT} --arx 1 1 1 --validate 0.3",
    "fit auto": f"{FIT} --auto --average --last-line 120",
    "fit continuous": f"{FIT} --continuous 1 --dead-time auto --validate 0.3",
    "fit nonlinear": f"{FIT} --continuous 1 --window 4 --powers 1,2",
    "fit follow": f"{FIT} --arx 1 1 1 --last-line 60 {LIVE}",
    "identify": f"identify {IDENTIFY} --constant",
    "identify arx": f"identify {IDENTIFY} --arx 2 1 1 --prefilter 3 --algorithm square-root",
    "identify auto": f"identify {IDENTIFY} --auto --engine exact",
    "identify float64": f"identify {IDENTIFY} --engine float64 --algorithm square-root",
    "identify follow": f"identify {IDENTIFY} --constant {LIVE}",
    "fit outputs": "fit kiln.csv --outputs temp,1 --inputs power --arx 1 1 1 --validate 0.3",
    "identify validated": f"identify {IDENTIFY} --constant --validate 0.3 --save kiln.json",
    "fit equation": f"fit kiln.csv --equation {LAG} --validate 0.3 --recursive --last-line 60",
    "identify equation": "identify kiln.csv --equation temp=a*temp[-1]+b*power[-1] --last-line 60",
    "simulate": "simulate kiln.json kiln.csv",
    "regress": "regress dropout failing.toml -j 1",
    "regress list": "regress example1 --list",
    "sweep": "sweep dropout --set bits=12 --seeds 1 -j 1",
    "tape check": "tape check loader kiln.tape kiln.csv",
    "tape compare": "tape compare package wrong.ab",
    "tape list": "tape list",
    "tape list data": "tape list kiln.tape",
    "tape list program": "tape list loader",
    **{f"reproduce {name}": f"reproduce {name}" for name in SUMMARIES},
}


def paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield (inner := f"{path}.{key}")
            yield from paths(item, inner)


@pytest.fixture
def inputs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/kiln.csv", tmp_path)
    cli("tape", "from-csv", "kiln.csv", "-o", "kiln.tape")
    Path("halt.sr").write_text(".LOC 400\nSTART: HALT\n.END START\n")
    Path("failing.toml").write_text('version = 1\ntapes = ["halt.sr"]\nsteps = [{expect = "R"}]\n')
    machine = Machine()
    image = machine.load("package").image
    subtracting = {machine.address("MXADD"): machine.examine("MXSUB")}
    Path("wrong.ab").write_bytes(write_absolute(Image(image.words | subtracting, image.start)))


@pytest.fixture
def short_studies(monkeypatch):
    """The keys of a paper's result do not depend on its figures."""
    for paper in rod, suspension, integrators, noisy, time_varying:
        monkeypatch.setattr(paper, "SEEDS", 2)
    monkeypatch.setattr(heat, "SEEDS", range(2))
    track = rod.run_rod("sampled", None)
    monkeypatch.setattr(rod, "run_rod", lambda *_: track)


def test_the_json_keys(cli, inputs, short_studies):
    found = set()
    for name, command in RUNS.items():
        result = cli(*command.split(), "--json")
        assert result.stdout, f"nova {command}\n{result.stderr}"
        *running, final = result.stdout.splitlines() if LIVE in command else [result.stdout]
        found |= {f"{name}: {path}" for path in paths(json.loads(final))}
        found |= {f"{name}, running: {path}" for n in running for path in paths(json.loads(n))}
    hold(found, "json.txt")


def test_every_command_with_json_is_run():
    lines = command_lines("nova", main)
    names = [line[5:-7] for line in lines if line.endswith(" --json")]
    assert names and [n for n in names if not any(r.startswith(n) for r in RUNS.values())] == []
