"""Live rows, through the A/D converter."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from nova.console.tui.app import ConsoleApp
from nova.console.workbench import workbench
from nova.console.workbench.data import DataRequest
from nova.console.workbench.following import following
from nova.console.workbench.verdict import Grade, judge
from nova.data.live.options import LiveOptions
from nova.errors import InputError
from nova.lab.scenario import recorder
from nova.lab.scenario.runner import run_scenario
from nova.tapp.request import IdentifyRequest
from tests.console.conftest import Sitting
from tests.console.screen import console, synchronous

TRUTH = [0.8, 5e3]


def lines(count=30, offset=0):
    random, y, rows = np.random.default_rng(1), 0.0, []
    for u in random.normal(size=count) / 1000:
        rows.append(f"{y + offset:.9g},{u:.9g}\n")
        y = TRUTH[0] * y + TRUTH[1] * u
    return rows


@contextmanager
def follow(sitting, source, log=None, idle=None, **model):
    data = DataRequest([source], IdentifyRequest(**{"states": "y", "inputs": "u"} | model))
    live = LiveOptions(log=log, idle=idle, pause=100)
    with following(sitting.workbench, data, live, print) as feed:
        yield feed


def append(text):
    with Path("rows.csv").open("a") as file:
        file.write(text)


@pytest.mark.parametrize(
    "model",
    [{}, {"algorithm": "tapp", "threshold": 1e-9}, {"algorithm": "tapp", "p0": "1,1e9"}],
)
def test_a_bad_line_makes_no_stage_and_the_log_and_the_recording_replay(empty, model):
    rows = lines()
    append("y,u\n" + "".join(rows[:10]))
    with follow(empty, "rows.csv", "log.csv", **model) as feed:
        empty("stage 9")
        append("12.5,oops\n" + "".join(rows[11:]))
        assert "oops" in empty("stage 18")
        feed.stop()
        empty("go", "save scenario live.toml")
    last = empty.workbench.estimation.last
    assert last.number == 27 and "PARAMS" in empty.machine.printed
    assert empty.workbench.estimation.matrix("A").ravel() == pytest.approx(TRUTH, rel=2e-3)
    assert run_scenario("live.toml").passed

    again = Sitting()
    with follow(again, "log.csv", idle=0.2, **model):
        again("go")
    assert again.workbench.estimation.last.a.tobytes() == last.a.tobytes()


def test_samples_run_backwards_and_a_new_future_leaves_a_break(empty):
    rows = lines(offset=50)
    append("y,u\n" + "".join(rows[:10]))
    with follow(empty, "rows.csv", constant=True) as feed:
        empty("stage 6", "save midway")
        midway = empty.machine.snapshot()
        empty("stage 3")
        append("".join(rows[10:20]))
        empty("stage 10")
        end = empty.machine.snapshot()
        assert empty("back stage 13") and empty.machine.snapshot() == midway
        assert empty("stage 13") and empty.machine.snapshot() == end
        empty("back stage 13", "d sr 1")
        append("".join(rows[20:]))
        empty("stage 12")
        feed.stop()
        empty("go")
    assert empty.workbench.estimation.last.number == 18
    assert empty.workbench.estimation.matrix("A").ravel() == pytest.approx([*TRUTH, 10], rel=2e-3)
    assert "Waiting for a sample" in empty("restore midway", "go")
    assert empty.workbench.estimation.matrix("A")[0, 0] == pytest.approx(0.8, rel=2e-3)


@pytest.mark.parametrize(
    ("offset", "grade"), [(20, Grade.SOUND), (4000, Grade.DOUBTFUL), (101_325, Grade.UNSOUND)]
)
def test_a_model_that_the_converter_has_moved_is_not_called_sound(empty, offset, grade):
    append("y,u\n" + "".join(lines(offset=offset)))
    with follow(empty, "rows.csv", idle=0.1, constant=True):
        empty("go")
    verdict = judge(empty.workbench)
    assert verdict.grade is grade
    assert ("the converter has moved the model" in verdict.summary) == (grade is not Grade.SOUND)


def test_rows_that_no_recording_could_hold_are_not_kept(empty, monkeypatch):
    for module in workbench, recorder:
        monkeypatch.setattr(module, "MAX_STEPS", 8)
    rows = lines()
    append("y,u\n" + "".join(rows[:10]))
    with follow(empty, "rows.csv"):
        empty("stage 9")
        for row in rows[10:20]:
            append(row)
            empty("stage")
        assert len(empty.workbench.recorder) == 10
        end = empty.machine.snapshot()
        assert empty("back stage 8", "stage 8") and empty.machine.snapshot() == end
        with pytest.raises(InputError, match="the recording is too long"):
            empty("save scenario live.toml")


def test_a_run_without_an_estimate_fails(cli):
    append("y,u\n" + "".join(lines()))
    options = "--follow --idle 0.1 --states y --inputs u --algorithm tapp --threshold 100"
    result = cli("console", "rows.csv", *options.split())
    assert result.exit_code == 2 and "the minimum-norm start never ended" in result.stderr


def test_a_fixed_range_clips(empty):
    append("y,u\n" + "".join(lines()))
    with follow(empty, "rows.csv", idle=0.2):
        empty("set range=2", "go")
    verdict = judge(empty.workbench)
    assert verdict.grade is Grade.UNSOUND and "(y) clipped" in verdict.summary


def test_the_stored_scenario_and_its_snapshot_open():
    outcome = run_scenario(Path(__file__).parents[1] / "fixtures/scenario-v1-live/live.toml")
    assert outcome.passed, outcome


@pytest.mark.posix("signals to other processes")
def test_ctrl_c_ends_a_pipe_with_the_last_estimate():
    command = "-m nova console - --follow --states y --inputs u --log log.csv"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, *command.split()], text=True, **pipes) as process:
        try:
            process.stdin.write("y,u\n" + "".join(lines()))
            process.stdin.flush()
            for sent in [], lines(31)[30:]:  # the last is taken only once the machine runs
                process.stdin.writelines(sent)
                process.stdin.flush()
                log, deadline = Path("log.csv"), time.monotonic() + 60
                while not (log.exists() and log.read_text().count("\n") > 30 + len(sent)):
                    assert process.poll() is None and time.monotonic() < deadline
                    time.sleep(0.02)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
            assert "stage 30: the twin agrees" in process.stdout.read()
        finally:
            process.kill()


@synchronous
async def test_a_serial_port_is_watched_on_the_screen_until_it_is_lost(empty):
    pytest.importorskip("serial")
    import pty
    import threading

    plant, port = pty.openpty()
    rows, started = lines(), threading.Event()

    def greet():  # opening a port drops what was sent before
        while not started.wait(0.1):
            os.write(plant, ("\ny,u\n" + "".join(rows[:10])).encode())

    (greeter := threading.Thread(target=greet)).start()
    try:
        with follow(empty, os.ttyname(port)):
            started.set()
            greeter.join()
            async with console(empty) as user:
                await user.sees("The square-root package", "A/D converter", "Waiting for a sample")
                await user.press("f10")
                await user.sees("live rows", "Phi[y,y]", "0.8000")
                stage = empty.workbench.estimation.last.number
                os.write(plant, "".join(rows[10:]).encode())
                await user.sees(f"stage {stage + 20}: the twin agrees")
                os.close(plant)
                await user.sees("Waiting for a key")
                await user.press("f2")
                await user.sees("PARAMS", "has ended")
    finally:
        started.set()
        os.close(port)


@synchronous
async def test_ctrl_c_leaves_the_screen_even_while_a_row_is_worked_on(empty):
    append("y,u\n" + "".join(lines()))
    with follow(empty, "rows.csv"):
        app = ConsoleApp(empty.workbench, paced=True)
        async with app.run_test() as pilot:
            assert app.operator.is_running and not app.operator.waiting
            await pilot.press("ctrl+c")
            assert app.return_code == 0


def test_the_supply_with_past_samples_takes_live_rows(empty):
    rows = lines(offset=3)
    append("y,u\n" + "".join(rows[:12]) + "12.5,oops\n" + "".join(rows[13:]))
    with follow(empty, "rows.csv", idle=0.2, arx=(1, 2, 0), prefilter="2", constant=True):
        empty("go")
    result = judge(empty.workbench).result
    assert result.plan.samples.names == ("y(k-1)", "u(k)", "u(k-1)", "constant")
    assert result.a[[0, 2, 3], 0] == pytest.approx([*TRUTH, 0.6], rel=2e-3)
    assert judge(empty.workbench).grade is Grade.SOUND and result.plan.samples.stages == 27
