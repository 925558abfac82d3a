import shutil

import pytest

from nova import Reason
from nova.builtin import SCENARIOS
from nova.lab.scenario.catalogue import built_in, built_in_names, open_scenario
from nova.lab.scenario.player import Player
from nova.lab.scenario.runner import play, run_scenario
from tests.lab.scenario.writing import GREET, HALVING, SPINNING, write

CHECK = "\ncheck.stages = 0\n"


@pytest.mark.parametrize("name", built_in_names())
def test_built_in(name):
    outcome = run_scenario(name)
    assert outcome.passed, outcome


def test_a_built_in_passes_on_the_1972_tape_too(shared, tmp_path):
    text = (SCENARIOS / "copy-answers.toml").read_text()
    tape = shared / "reference" / "package-1972.ab"
    (tmp_path / "old.toml").write_text(text.replace('"package"]', f"'{tape}']"))
    shutil.copy(SCENARIOS / "copy-answers.txt", tmp_path)
    outcome = run_scenario(tmp_path / "old.toml")
    assert outcome.passed, outcome


def test_the_catalogue_teaches():
    scenarios = built_in()
    assert len(scenarios) >= 12
    assert all(s.title and len(s.description) > 100 and s.path.is_file() for s in scenarios)
    assert scenarios[0].name == "example1"


def test_an_expect_that_never_comes_shows_the_paper(run):
    outcome = run(GREET + "steps = [{ expect = 'H' }, { expect = 'H' }]" + CHECK)
    assert not outcome.finished
    assert str(outcome.failures[0]).endswith(
        "line 3: steps[1].expect: 'H' never came: HALT at 00407\n  The paper shows:\n  | HI"
    )


def test_an_expect_finds_what_an_earlier_step_let_be_printed(run):
    assert run(GREET + "steps = [{ wait = 'halt', expect = 'H' }, { expect = 'I' }]" + CHECK).passed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPINNING + "limits.instructions = 1000", "limit of 1,000 instructions"),
        (SPINNING + "limits.seconds = 0.5", "limit of 0.5 emulated seconds"),
        (SPINNING + "limits.host_seconds = 0.01", "limit of 0.01 host seconds"),
        (SPINNING + "limits.instructions = 10\nsteps = [{ run = 11 }]", "limit of 10"),
        (GREET + "steps = [{ run = 1e6 }]", "it ended early"),
        (GREET + "steps = [{ wait = 'key' }]", "expected 'key': HALT"),
        (GREET + "steps = [{ send = 'XY' }]", "the keys 'XY' were never read"),
        ('words = { 0 = ["002001", "100001"] }', "endless indirect chain"),
        *[
            (f"reader = ['binary-loader', {{ hex = 'FFFF 0001 0000 0100' }}]\n{boot}", "checksum")
            for boot in ("boot = '12'", "boot = '10'")  # the only tape is read, by either
        ],
        (
            HALVING.replace("-tape", "-online") + "bench.plant = { kind = 'given', volts = [[5]] }",
            "sample",
        ),
    ],
)
def test_a_run_that_does_not_reach_its_end_fails(run, text, message):
    outcome = run(text + CHECK)
    assert (outcome.status, outcome.finished) == ("failed", False)
    assert message in outcome.failures[0].message


def test_a_run_may_end_exactly_at_the_limit(run):
    text = "limits.instructions = 10\nsteps = [{ run = 10 }]\nrun_on = false\n"
    assert run(SPINNING + text + "check.registers.AC0 = 5").passed


def test_a_program_that_has_not_stopped_fails_the_stop_check(run):
    outcome = run(GREET + "run_on = false\ncheck.stop = 'halt'")
    assert "has not stopped" in outcome.failures[0].message


def test_a_starved_reader_is_reported(run):
    outcome = run(HALVING.replace("114", "1199") + "check.same_bits = true")
    assert "there is no more tape" in outcome.warnings[0]


def test_a_data_value_beyond_the_novas_range_is_placed(tmp_path, cli):
    (tmp_path / "d.csv").write_text("x\n1\n1e99\n")
    result = cli("regress", write(tmp_path, "reader = { data = 'd.csv', columns = 'x' }"))
    assert "d.csv, line 3, column 'x': 1e+99 is beyond" in result.stdout


@pytest.mark.parametrize("name", ["interrupts", "store-first"])
@pytest.mark.parametrize("size", [{"max_instructions": 9973}, {"max_seconds": 0.037}])
def test_slices_change_nothing(name, size):
    scenario = open_scenario(name)
    player, slices = Player(scenario), 0
    assert player.machine.instructions == 0
    while player.outcome is None:
        assert player.advance(**size) is None
        slices += 1
    assert slices > 20
    assert player.outcome == play(scenario)


def test_the_callers_breakpoint_pauses_the_play():
    player = Player(open_scenario("interrupts"))
    actions = []
    player.on_action = lambda: actions.append(player.machine.seconds)
    player.machine.add_breakpoint(player.machine.address("STRUCK"))
    assert player.advance().reason is Reason.BREAKPOINT
    assert player.outcome is None and actions == [pytest.approx(3.55, abs=1e-4)]
    assert player.advance() is None and player.outcome.passed


def test_the_hosts_limit_stops_steps_that_run_nothing(run):
    steps = "steps = [" + "{ load = 'package' }," * 1000 + "]\nrun_on = false\n"
    outcome = run(steps + "limits = { host_seconds = 0.001 }\ncheck = { stages = 0 }")
    assert "the limit of 0.001 host seconds" in outcome.failures[0].message


def test_a_plant_too_far_behind_does_not_hang_the_run(run):
    outcome = run("""
        tapes = ["interpreter", "supply-online", "package"]
        steps = [{ run_seconds = 1000, send = "119 01" }]
        check = { stop = "key" }
        [bench]
        period = 1e-5
        start = "connect"
        plant = { kind = "discrete", phi = [[0.5]] }
    """)
    assert "ticks passed with no conversion" in outcome.failures[0].message
