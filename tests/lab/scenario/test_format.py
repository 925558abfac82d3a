import os
import re
import shutil
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nova import InputError, Machine
from nova.data.options import DataOptions
from nova.lab.bench import Change
from nova.lab.scenario import actions, checks, definition, document, run_scenario
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.lines import key_lines
from nova.lab.scenario.writer import to_toml
from tests.lab.scenario.writing import GREET, write

VERSION_1 = Path(__file__).parents[2] / "fixtures" / "scenario-v1"
PLANT = 'plant = { kind = "discrete", phi = [[1]] }'

# The text after the version's line, and the message after the file's name.
FAULTS = [
    ("tape = []", "line 2: tape: unknown key; did you mean 'tapes'?"),
    ("\n[machine]\nmodle = 1", "line 4: machine.modle: unknown key; did you mean 'model'?"),
    ("[machine]\nmemory_k = 64", "line 3: machine.memory_k: memory must be 4 to 32"),
    ("[machine]\nmemory_k = true", "expected a whole number"),
    ("[machine]\nsteps = []", "line 3: machine.steps: it belongs above the first [table]"),
    ("steps = [\n{ send = 'A' },\n{ expet = 'B' }]", "line 4: steps[1].expet: unknown key; did"),
    ("[[steps]]\n[[steps]]\nsend = 3", "line 4: steps[1].send: expected text in quotes, not 3"),
    ("steps = [{ send = 'é' }]", "the teletype has no 'é'"),
    ("steps = [{ expect = '' }]", "the text is empty"),
    ("steps = [{ wait = 'hlat' }]", "did you mean 'halt'?"),
    ("steps = [{ run = -1 }]", "expected a whole number from 0"),
    ("steps = [{ shell = 'ls' }]", "unknown key"),
    ("steps = [{ p0 = 10 }]", "R and S are not yet known"),
    ("[steps]\nsend = 'A'", "expected a list of tables"),
    ("start = 400", 'start: expected octal or a symbol, in quotes, as "400", not 400'),
    ("switches = '9'", "line 2: switches: bad word"),
    ("tapes = ['pakage']", "tapes[0]: pakage: no such file or built-in tape; did you mean"),
    ("tapes = ['.']", "not an ordinary file"),
    ("tapes = ['test.toml']", "line 2: tapes[0]: "),
    ("reader = { hex = 'F' }", "two hexadecimal digits"),
    ("reader = { hex = '00', text = 'A' }", "give exactly one of"),
    ("reader = { data = 'greeter.sr' }", "the key 'columns' is missing"),
    ("reader = { data = 'greeter.sr', columns = 'x', options = { delimter = ';' } }", "delimiter"),
    ("reader = { numbers = [1, 1e-90] }", "reader.numbers[1]: 1e-90 is beyond"),
    ("words.400 = 65536", "expected a whole number from -32,768 to 65,535"),
    ("words.400 = 1.5", "a whole number, or octal in quotes"),
    ("words.77777 = [1, 2]", "beyond this machine's 32K"),
    ("floats.400 = nan", "expected a number"),
    ("registers.AC4 = 1", "no register 'AC4'"),
    ("registers.CARRY = 2", "CARRY holds at most 1"),
    (GREET + "check.words.SEVN = 1", "line 3: check.words.SEVN: bad address"),
    ("check.printed = []", "the list is empty"),
    ("check.words = {}", "the table is empty"),
    ("check.same_bits = 'yes'", "expected true or false"),
    ("check.estimate = { phi = [[1]] }", "give 'within'"),
    (
        "check.estimate = { phi = [[1, 2, 3], [4, 5, 6]], within = 1 }",
        "check.estimate.phi[0]: expected",
    ),
    ("check.transcript = 'greeter.sr'", "a name that ends in .txt"),
    ("check.transcript = '../notes.txt'", "in the scenario's folder or below it"),
    pytest.param(
        f"check.transcript = '{'x' * 300}.txt'",
        "file name too long",
        marks=pytest.mark.posix("an error for a long name, which it calls absent"),
    ),
    ("title =\u00a0'x'", "a no-break space"),
    ("[limits]\nhost_seconds = 0", "line 3: limits.host_seconds: expected a number from"),
    (f"[bench]\n{PLANT}\nperiode = 1", "line 4: bench.periode: unknown key"),
    (f"[bench]\n{PLANT}\nbits = 40", "line 4: bench.bits: expected a whole number from 2 to 16"),
    ("[bench.plant]\nkind = 'function'", "line 3: bench.plant.kind: expected"),
    ("title = “x”", "line 2, column 9: not valid TOML: Invalid value; quotes must be straight"),
    ("a = " + "[" * 2000 + "]" * 2000, "nested too deeply"),
    ("a" + ".a" * 100_000 + " = 1", "nested too deeply"),
    ("a = " + "9" * 5000, "thousands of digits"),
    ("a = 0x" + "F" * 5000, "may have 64 bits"),
    ("#" * document.MAX_SCENARIO_BYTES, "too large"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=lambda text: text[:30])
def test_a_fault_is_named_with_its_place(run, text, message):
    with pytest.raises(InputError) as caught:
        run(text)
    assert message in str(caught.value)
    assert re.match(r"\S*test\.toml[,:]", str(caught.value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a scenario"),
        ("verison = 1\ntapes = []", "did you mean 'version'"),
        ("version = 2\nnew_key = 1", "version 2 needs a newer nova"),
        ("version = '1'", "expected the number 1"),
    ],
)
def test_the_version_is_judged_first(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        open_scenario(tmp_path / "a.toml")


def test_a_pipe_is_refused_and_not_waited_for(run, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        run("reader = 'pipe'")
    with pytest.raises(InputError, match="must be an ordinary file"):
        open_scenario(tmp_path / "pipe")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "src").mkdir()
    write(tmp_path / "src", "")
    text = "version = 1\ntitle = 'Grüße'\ntapes = ['src\\greeter.sr']\ncheck.printed = 'HI'\n"
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    outcome = run_scenario(tmp_path / "a.toml")
    assert (outcome.passed, outcome.title) == (True, "Grüße")


def test_version_1_still_opens_and_passes():
    outcome = run_scenario(VERSION_1 / "every-key.toml")
    assert outcome.passed, outcome


def test_the_stored_data_options_keep_their_meanings():
    outcome = run_scenario(VERSION_1.with_name("scenario-v1-options") / "options.toml")
    assert outcome.passed, outcome


def test_version_1_still_restores_a_snapshot(tmp_path):
    machine = Machine()
    machine.deposit("4200", 1972)
    machine.run(max_instructions=1000)
    machine.save(tmp_path / "machine.snapshot")
    outcome = run_scenario(shutil.copy(VERSION_1 / "restore.toml", tmp_path))
    assert outcome.passed, outcome
    assert outcome.measures["instructions"] == 15


def test_the_stored_version_1_uses_every_key():
    """A key that is added later needs a stored file of its own."""
    tables = [
        tomllib.loads(path.read_text()) for path in VERSION_1.parent.glob("scenario-*/*.toml")
    ]
    paths = [[k for k in at if isinstance(k, str)] for t in tables for at, _ in document.walk(t)]

    def within(table):
        return {path[-1] for path in paths if ["", *path][-2] == table}

    assert within("") >= set(definition.TOP_KEYS)
    assert within("steps") >= {*definition.WAITS, *actions.READERS}
    assert within("check") >= set(checks.READERS)
    assert within("limits") >= set(vars(definition.Limits()))
    assert within("machine") >= set(vars(definition.Settings()))
    assert within("options") >= set(vars(DataOptions())) - {"warn"}
    assert within("changes") >= {field.name for field in fields(Change)}


def test_lines_are_found_past_awkward_text():
    text = '''a = """x = 1
[not.a.table] \\""" ""\n"""  # it's "a comment" [
"b.c" . 'd' = [1.5e3, 1979-05-27 07:32:00, # ]
  { e = '#' }]
[[s]]
[[s]]
[s.t]
u = \'\'\'\'\n\'\'\'\'
v = ""
'''
    lines = key_lines(text)
    assert lines.keys() == {at for at, _ in document.walk(tomllib.loads(text))}
    assert (lines["b.c", "d", 2, "e"], lines["s", 1, "t", "v"]) == (5, 11)


# Every kind of character that TOML treats apart. A table of all Unicode takes seconds to build.
TEXT = st.text("aZ09_-.=#,[]{}'\"\\ \t\n\r\0\x1b\x7f\x85\xa0é\u2028\ufeff\U0001d11e\U000e0001")
SCALARS = st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False) | TEXT
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner), max_leaves=8
)


@given(st.dictionaries(TEXT, VALUES, max_size=4))
def test_what_is_written_reads_back(table):
    text = to_toml(table)
    assert tomllib.loads(text) == table
    assert key_lines(text).keys() == {at for at, _ in document.walk(table)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reader = { numbers = [" + "1," * 400_000 + "] }", "may have 300,000 commas"),
        ("tapes = [" + "'package'," * 101 + "]", "tapes: too many"),
        (
            "[bench.plant]\nkind = 'discrete'\nphi = [[0]]\ndelta = [[1]]\n"
            "inputs = [[" + "{ kind = 'step' }," * 201 + "]]",
            "inputs: too many: a plant may have 200 signals",
        ),
    ],
    ids=["values", "tapes", "signals"],
)
def test_limits_of_size(run, text, message):
    with pytest.raises(InputError, match=message):
        run(text)
