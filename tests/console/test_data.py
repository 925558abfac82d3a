"""A user's data in the console, and the verdict on any run."""

import json
from pathlib import Path

import numpy as np
import pytest

from estimators.tapp.words import to_hex, to_words
from nova.console.workbench.data import DataRequest
from nova.console.workbench.verdict import Grade, judge
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.lab.scenario.runner import run_scenario
from nova.tapp.request import IdentifyRequest
from tests.console.programs import EXAMPLE_1
from tests.console.screen import console, synchronous


def write_record(name="run.csv", *, pole=0.8, offset=0, gain=1, rest=0, rows=40):
    random = np.random.default_rng(rows)
    u, y = random.normal(size=rows), np.zeros(rows)
    u[:rest] = 0
    for k in range(1, rows):
        y[k] = pole * y[k - 1] + 0.5 * u[k - 1] + 0.01 * random.normal() * (k > rest)
    table = np.c_[gain * y + offset, u, 1 + random.random(rows), 2 * u]
    np.savetxt(name, table, "%.9g", ",", header="level,flow,var,twice", comments="")


@pytest.mark.parametrize(
    ("record", "options", "grade"),
    [
        ({}, "--inputs flow", Grade.SOUND),
        ({"gain": 1e5, "offset": 3e5}, "--inputs flow --constant", Grade.SOUND),
        ({"rest": 5}, "--inputs flow --threshold 0.001", Grade.DOUBTFUL),
        ({"rest": 5}, "other.csv --inputs flow --variance-column var", Grade.DOUBTFUL),
        ({}, "--inputs flow --p0 100 --variance 1e-4", Grade.SOUND),
        ({"offset": 1e4}, "--inputs flow --constant --p0 1e9 --algorithm tapp", Grade.UNSOUND),
        ({"offset": 1e4}, "--inputs flow --constant --p0 1e9", Grade.SOUND),
        ({"gain": 1e40}, "--inputs flow --p0 1", Grade.UNSOUND),
        ({"gain": 1e5}, "--inputs flow --algorithm square-root --forgetting 0.9", Grade.SOUND),
        ({}, "other.csv --inputs flow,twice --algorithm square-root", Grade.UNSOUND),
    ],
)
def test_it_gives_the_words_and_the_warnings_of_identify(cli, empty, record, options, grade):
    write_record(**record)
    write_record("other.csv", rows=12)
    arguments = f"run.csv {options} --states level"
    expected = json.loads(cli("identify", *arguments.split(), "--json").stdout)
    empty(f"data {arguments}")
    verdict, report = judge(empty.workbench), empty("show report")
    assert to_hex(to_words(verdict.result.a)) == expected["words"]
    assert verdict.result.deviation == expected["check"]["deviation"]
    assert verdict.grade is grade and "the twin agrees to the bit" in report
    assert [warning for warning in expected["warnings"] if warning not in report] == []


def test_a_data_run_is_recorded_and_run_backwards(empty):
    write_record(offset=50)
    empty("data run.csv --states level --inputs flow --constant", "save scenario mine.toml")
    whole = empty("show report")
    assert run_scenario("mine.toml").passed
    assert "stage 30:" in (part := empty("back stage 10", "show report")) and "own units" in part
    empty("stage 9", "continue")
    assert empty("show report") == whole
    with pytest.raises(InputError, match="also an input"):
        empty("save paper run.csv")


def test_a_run_with_other_answers_is_judged_as_what_it_is(empty):
    write_record()
    empty("data run.csv --states level --inputs flow", "d ptr pos 0", 'send "1210 01"', "go")
    assert "10 samples" in (report := empty("show report")) and "Phi[" not in report
    assert judge(empty.workbench).grade is Grade.SOUND


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Missing argument"),
        ("run.csv", "the columns of run.csv are level, flow"),
        ("run.csv --states levle", "did you mean 'level'"),
        ("run.csv --states level --engine exact", "No such option"),
        ("run.csv --states level --inputs flow,twice", "linearly dependent"),
        ("run.csv --states level --package interpreter", "not an identification package"),
        ("- --states level", "standard input"),
    ],
)
def test_bad_data_leave_the_machine_as_it_was(package, arguments, cause):
    write_record()
    machine = package.machine
    with pytest.raises(InputError, match=cause):
        package(f"data {arguments}")
    assert package.machine is machine


@pytest.mark.parametrize("form", [["run.csv"], ["--data", "run.csv"], ["--reader", "run.csv"]])
def test_the_command_line_takes_a_data_file(cli, form):
    write_record()
    Path("do").write_text("go\nshow report\n")
    result = cli("console", *form, "--states", "level", "--inputs", "flow", "--do", "do")
    assert result.exit_code == 0 and "the estimate is sound" in result.stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_in_the_reader_is_recognised_whenever_it_was_mounted(empty, encoding):
    write_record()
    Path("run.log").write_text(Path("run.csv").read_text(), encoding)
    assert empty("attach ptr run.log") == ""  # BASIC might want it
    empty("load interpreter", "load supply-tape", "load package")
    said = empty('send "1210 01"', "go", "show estimate")
    assert "NOT SOUND: the reader holds text" in said
    assert "Open it as data" in empty("attach ptr run.log")


@pytest.mark.parametrize(
    ("commands", "grade", "words"),
    [
        ([f'send "{EXAMPLE_1}"', "go"], Grade.SOUND, "from the true plant"),
        (['send "3420 01"', "go"], Grade.UNSOUND, "start never ended"),
        (["play online --set P0=1e9"], Grade.UNSOUND, "SPOILT"),
        (["play clipping"], Grade.UNSOUND, "clipped"),
        (["play missed-ticks"], Grade.UNSOUND, "missed"),
        (["play dropout"], Grade.DOUBTFUL, "off the true plant"),
        (["play store-first"], Grade.SOUND, "sound"),
        ([f'send "{EXAMPLE_1}"', "stage 6", "d -f @H 1e60", "stage"], Grade.UNSOUND, "overflow"),
    ],
)
def test_the_same_bits_do_not_make_an_estimate_sound(package, commands, grade, words):
    package(*commands)
    verdict = judge(package.workbench)
    assert verdict.grade is grade and words in verdict.summary
    assert "the twin agrees" in package("show estimate")


@synchronous
async def test_a_mounted_table_opens_the_dialog_of_columns(package):
    Path("logs").mkdir()
    write_record("logs/[b]run.csv", offset=50)
    async with console(package) as user:
        await user.press("f4", "m")
        await user.enter("logs/walk")
        await user.sees("Mount a tape", "there is no such file")
        await user.enter("logs/[b]")
        await user.sees("The columns of [b]run.csv", "twice", "level   50  ", "Tapp's of 1972")
        await user.press("enter")
        await user.sees("--states is missing")
        await user.press("s", "down", "i", "c", "p")
        await user.sees("x: level", "u: flow", "+ c", "Package: square-root")
        await user.press("enter")
        await user.sees("PARAMS", "The run on [b]run.csv is over", "F5 has the model")
        await user.press("f5")
        await user.sees("Phi[level,level]", "c[level]", "std. error", "✓ the estimate is sound")
        await user.press("v")
        await user.sees("Delta u(k-1) + c", "±")


def test_a_verdict_goes_by_the_kinds_of_findings_and_not_by_their_words(empty, capsys):
    write_record()
    prior = {"phi": 0.8, "delta": [0.5, 0], "p": 1, "inputs": ["open", "determine"]}
    Path("prior.json").write_text(json.dumps(prior))
    said = empty("data run.csv --states level --inputs flow,twice --prior prior.json")
    assert "matched in that order" in said and capsys.readouterr().err == ""
    summary = judge(empty.workbench).summary
    assert "linearly dependent" in summary and "matched" not in summary


@synchronous
async def test_the_dialog_of_columns_begins_with_the_options_given(empty):
    write_record()
    request = IdentifyRequest(algorithm="square-root", constant=True, p0="100")
    data = DataRequest(["run.csv"], request, DataOptions(header=False, skip=1))
    async with console(empty, start=False, to_pick=data) as user:
        await user.sees("+ c", "Package: square-root", "--p0=100 --skip=1 --no-header")
        await user.press("s", "down", "i", "enter")
        await user.sees("PARAMS")
    plan = empty.workbench.estimation.opened.plan
    assert (plan.samples.s, plan.request.prior.p0) == (3, (100,))
    assert plan.request.algorithm.name == "square-root"


@synchronous
async def test_overflow_is_shown_apart_from_the_twin_s_bits(empty):
    write_record(gain=1e40)
    empty("data run.csv --states level --inputs flow --p0 1")
    async with console(empty, (120, 40)) as user:
        await user.sees("the twin agrees", "✗ NOT SOUND: floating-point overflow")
        assert "✓" not in user.screen


@synchronous
async def test_a_small_screen_warns_beside_the_paper_and_shows_the_whole_verdict(empty):
    write_record(offset=1e4)
    empty("data run.csv --states level --inputs flow --constant --p0 1e9 --algorithm tapp")
    async with console(empty, start=False) as user:
        await user.press("f5", "f8")
        summary = judge(empty.workbench).summary
        assert len(summary) > 80 and summary[:150] in " ".join(user.screen.split())
        await user.press("f2")
        await user.sees("PARAMS", "This estimate is NOT SOUND")


@pytest.mark.parametrize(
    "options",
    [
        "--arx 2 2 0 --prefilter 3 --constant",
        "other.csv --arx 1 1 1 --prefilter 2 --variance-column var --algorithm tapp",
    ],
)
def test_past_samples_and_a_prefilter_are_judged_at_the_end_and_on_the_way(cli, empty, options):
    write_record(rest=4)
    write_record("other.csv", rows=12)
    arguments = f"run.csv {options} --states level --inputs flow"
    expected = json.loads(cli("identify", *arguments.split(), "--json").stdout)
    empty(f"data {arguments}", "save scenario mine.toml")
    assert to_hex(to_words(judge(empty.workbench).result.a)) == expected["words"]
    assert run_scenario("mine.toml").passed
    part = empty("back stage 5", "show report")
    assert "the twin agrees" in part and "flow(k-1)" in part and "within the tolerance" in part
