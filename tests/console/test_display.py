"""What only the screen shows: the footer, pages, names, hints, and the pace of drawing."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from estimators.tapp.words import to_words
from nova.console.tui import frames, palette
from nova.console.tui.chart import Series, canvas, stage_axis, value_axis
from nova.console.tui.plot import Parameters
from nova.console.workbench.hints import keys_for_a_run
from nova.console.workbench.verdict import judge
from nova.tape import write_record
from nova.tapp.dialogue import Copy, keystrokes
from tests.console.screen import console, synchronous
from tests.tapp.records import plant


@synchronous
async def test_the_footer_and_the_keys_of_the_plot(empty):
    empty("setup laboratory")
    async with console(empty, (120, 40), start=False) as user:
        await user.press("f10")
        footer = user.screen.splitlines()[-1]
        assert [footer.count(name) for name in ("Help", "Guide", "Speed", "Start")] == [1] * 4
        assert "next tab" not in footer
        plot, shown = user.app.query_one("BenchTab Parameters", Parameters), []
        for _ in range(4):
            shown.append({state for _, state in plot.places(8, 3)})
            await user.press("e")
        assert shown == [{0}, {1}, {2}, {0}]


def test_the_bench_offers_keys_for_every_plant_that_the_package_can_hold(empty):
    offers = {}
    for states in 1, 7, 8:
        Path("a.toml").write_text(
            'version = 1\ntapes = ["interpreter", "supply-online", "package"]\n'
            "[bench]\nchannels = 9\n"
            '[bench.plant]\nkind = "discrete"\ninputs = [{ kind = "prbs" }]\n'
            f"phi = {(np.eye(states) / 2).tolist()}\ndelta = {[[1]] * states}"
        )
        empty("setup a.toml", "go")
        offers[states] = keys_for_a_run(empty.workbench)[:2]  # R and S
    assert offers == {1: "12", 7: "78", 8: ""}


def test_columns_without_names_are_states_and_then_inputs(package):
    package("load supply-simulator", "load package", 'send "345 6011"', "go")
    estimation = package.workbench.estimation
    assert estimation.names(estimation.last) == ("x1", "x2", "x3", "u1")


@pytest.mark.parametrize("threshold", ["0.001", "0.5", "2"])
def test_the_report_has_the_threshold_that_was_typed(package, threshold):
    Path("a.tape").write_bytes(write_record(to_words(100 * plant(8)).ravel().tolist()))
    keys = keystrokes(2, 3, 8, Copy.MINIMUM_NORM, threshold=float(threshold))
    package("load supply-tape", "load package", "attach ptr a.tape", f'send "{keys}"', "go")
    assert f"threshold {threshold}." in judge(package.workbench).report


def test_when_a_frame_is_due(monkeypatch):
    def is_due(elapsed, *, running=0.0, flat_out=False, hurried=False):
        monkeypatch.setattr(frames, "time", SimpleNamespace(monotonic=lambda: now))
        now, pace = 100.0, frames.Frames()
        pace.note_drawn()
        if hurried:
            pace.hurry()
        pace.note_running(running)
        now += elapsed
        return pace.is_due(flat_out=flat_out)

    for name, seconds in ("_ECHO", 1), ("_SHORTEST", 2), ("_LONGEST", 20):
        monkeypatch.setattr(frames, name, seconds)
    assert [is_due(seconds, hurried=True) for seconds in (0.5, 1)] == [False, True]
    assert [is_due(seconds) for seconds in (1.5, 2)] == [False, True]
    assert [is_due(seconds, flat_out=True) for seconds in (19, 20)] == [False, True]
    assert [is_due(13, running=share, flat_out=True) for share in (12, 12.5)] == [False, True]


@pytest.mark.parametrize("width", [20, 80])
def test_the_stage_axis_has_every_round_tick_up_to_its_end(width):
    for last in range(20, 210):
        ticks = list(stage_axis(last, width).ticks)
        assert ticks == list(range(0, last + 1, ticks[1] if ticks[1:] else last + 1))


def test_curves_that_coincide_all_show_their_colours():
    x, y = stage_axis(20, 30), value_axis(0, 1, 9)
    levels = [0.995, 0.5, 0, 0, 0, 1, 0.5, 0]
    curves = [
        Series([0, 20], [level] * 2, colour, dotted)
        for dotted in (False, True)
        for level, colour in zip(levels, palette.CURVES, strict=True)
    ]
    rows = [{span.style for span in line.spans} for line in canvas(curves, x, y, 30, 9)]
    assert set().union(*rows) >= set(palette.CURVES)
    assert {palette.CURVES[0], palette.CURVES[5]} in rows
