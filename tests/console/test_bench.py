"""A plant that is changed while it runs."""

import json
from pathlib import Path

import numpy as np
import pytest

from nova.console.tui.chart import value_axis
from nova.console.workbench.verdict import Grade, judge
from nova.errors import InputError
from nova.lab.bench import bench_of
from nova.lab.scenario.runner import run_scenario
from tests.console.screen import console, synchronous


def begin(sitting, samples=30):
    sitting("setup laboratory", f'send "23{samples} 01"', "stage 5")


@pytest.mark.parametrize("setting", ["bits=16", "range 20", "input=prbs amplitude=1 ticks=2"])
def test_a_change_at_any_moment_spoils_no_sample(empty, setting):
    """Even between the conversions of one sample, or between them and their scaling."""
    begin(empty, 12)
    empty("go until CONVERT")
    for _ in range(4):
        assert "from sample" in empty("step 9", f"set bench {setting}")
    empty("go")
    assert empty.workbench.estimation.curve.points[-1].error < 2e-5


def test_changes_are_recorded_saved_and_run_backwards(empty, package):
    begin(empty, 90)
    before = empty.machine.snapshot(), empty.workbench.traces.save()
    empty("stage", "set a[1][0]=-2 period=0.5", "stage 3", "set bench noise=1e-4, bits = 14")
    empty("save changing", "go", "save scenario mine.toml")
    end, estimation = empty.machine.snapshot(), empty.workbench.estimation
    assert estimation.curve.points[-1].true_a[0, 1] == pytest.approx(-0.794, abs=1e-3)
    assert judge(empty.workbench).grade is Grade.SOUND
    assert "change = { noise = 0.0001, bits = 14 }" in Path("mine.toml").read_text()
    assert run_scenario("mine.toml").passed
    package("restore changing", "go")
    assert package.machine.printed == empty.machine.printed

    empty(f"back {empty.machine.instructions - before[0]['processor']['instructions']}")
    assert (empty.machine.snapshot(), empty.workbench.traces.save()) == before
    assert "bits 12" in empty("show bench")
    empty("stage 84", "go")
    assert empty.machine.snapshot()["memory"] == end["memory"] and "bits 14" in empty("show bench")


def test_many_stages_back_are_as_many_single_ones_even_into_an_earlier_run(empty):
    begin(empty, 8)
    empty("go", 'send "236 01"', "go")
    for count in 3, 8:
        said, state = empty(f"back stage {count}"), empty.machine.snapshot()
        assert empty("present", *["back stage"] * count).endswith(said)
        assert empty.machine.snapshot() == state and empty("present")
    assert "End of stage 5" in said and "No earlier history" in empty("back stage 99")


@synchronous
async def test_a_run_from_a_snapshot_shows_its_estimate_and_is_not_judged(empty):
    begin(empty, 8)
    empty("save midway", "restore midway")
    async with console(empty) as user:
        await user.press("f10")
        a = empty.workbench.estimation.matrix("A")
        await user.sees(f"{a[0, 0]:.5f}    0.61858", "a snapshot's run is not judged")


def test_a_change_before_the_first_sample_is_as_set_and_as_sweep(cli, empty):
    settings = ["bits=9", "period=0.75", "a[1][1]=-0.3", "input=sine"]
    empty("setup online", 'send "2340 11"', "go until WAIT", "step 10")
    assert "from the start" in empty(f"set bench {' '.join(settings)}")
    empty("go")
    options = [word for setting in settings for word in ("--set", setting)]
    Path("do").write_text("go\nshow estimate\n")
    shown = cli("console", "--scenario", "online", "--play", *options, "--do", "do").stdout
    assert empty("show estimate") in shown
    (row,) = json.loads(cli("sweep", "online", *options, "--json", "-j1").stdout)["runs"]
    assert row["Phi[1,1]"] == empty.workbench.estimation.matrix("A")[0, 0]


def test_a_scenario_types_on_after_a_change(empty):
    said = empty(
        "setup online", "break RECV[3]", "play online", "nobreak all", "set a[1][0]=-2", "go"
    )
    assert "FAILED" not in said and judge(empty.workbench).grade is Grade.SOUND


def test_faults_count_against_their_own_run_only(empty):
    begin(empty, 12)
    empty("set period=0.05 range=0.5", "go")
    assert "missed" in judge(empty.workbench).summary
    empty("set period=1 range=10", 'send "2320 01"', "go")
    assert judge(empty.workbench).grade is Grade.SOUND


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("", "expected KEY=VALUE"),
        ("bits=40", "bits: expected a whole number from 2 to 16"),
        ("noise=0,1", "one value"),
        ("noise=nan", "noise: expected"),
        ("noise=[1,2]", "a list of 3"),
        ("nosie=1", "did you mean 'noise'"),
        ("a[2][0]=1", "no entry 2"),
        ("a=[[1]]", "expected a list of 2 rows"),
        ("a[0][0]=1e9", "unstable"),
        ("phi=[[1]]", "no key 'phi'"),
        ("input=square", "'step' or 'sine' or 'prbs'"),
        ("bits=8 seed=3", "seed cannot change"),
    ],
)
def test_a_bad_setting_names_its_cause_and_changes_nothing(empty, setting, cause):
    begin(empty)
    before = empty.machine.snapshot()
    with pytest.raises(InputError, match=cause):
        empty(f"set bench {setting}")
    assert empty.machine.snapshot() == before


def test_an_axis_holds_its_values_and_has_round_even_ticks():
    random = np.random.default_rng(0)
    for _ in range(300):
        low, high = np.sort(random.normal(size=2)) * 10.0 ** random.integers(-30, 30)
        rows = int(random.integers(2, 30))
        axis = value_axis(low, high, rows)
        row = (axis.high - axis.low) / rows
        assert axis.low - row / 2 <= low and high <= axis.high + row / 2
        assert len({*np.diff([axis.place(tick, 4 * rows) // 4 for tick in axis.ticks])}) <= 1
        steps = np.diff([float(text) for text in axis.ticks.values()])
        assert axis.ticks and {f"{step:.2e}"[:4] for step in steps} <= {"1.00", "2.00", "5.00"}


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
@synchronous
async def test_the_plant_is_seen_and_touched(empty, size):
    empty("setup online")
    async with console(empty, size) as user:
        await user.sees("A mass on a spring", "For online, type 2 ")
        await user.press("2")
        await user.sees("For online, type 3 ")
        await user.press("3", "4")
        await user.sees("For online, type 0␣ ")
        await user.press("f10")
        await user.sees("dx/dt = a x + b u", "-1  -0.6", "prbs amplitude 3", "true", "0.61858")
        await user.press("down", "minus", "down", "down", "down", "minus", "right", "enter")
        await user.enter("20")
        await user.sees("-1.1  -0.6", "bits 11  range 20 V")
        await user.pilot.press("r", "f9")
        await user.sees("sample 39", "✓ the estimate is sound", "dotted: the true values")
        assert bench_of(empty.machine).setup.bits == 11
        (legend,) = (line for line in user.screen.splitlines() if "━ Phi[x2,x1]" in line)
        estimate, true = map(float, legend.rstrip("│ ").split()[-2:])
        assert true == pytest.approx(-0.684, abs=1e-3) and estimate == pytest.approx(true, abs=5e-3)
        assert "0.5┤" in user.screen and "0┤" in user.screen
        for name in "x1", "x2", "u1":
            (trace,) = (line for line in user.screen.splitlines() if f"│{name} " in line)
            assert any("⠁" <= char <= "⣿" for char in trace)
