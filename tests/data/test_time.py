"""The time column: finding it, and the order, period and breaks that it gives."""

import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest

from estimators.period import Period
from nova.data.layout import source
from nova.data.options import DataOptions
from nova.data.table import open_table
from nova.errors import InputError
from tests.data.stamping import strftime


def record(count):
    return np.random.default_rng(count).normal(size=(count, 2)).round(4).tolist()


def text(times, name="time", values=None):
    rows = zip(times, values or record(len(times)), strict=True)
    return f"{name},u,y\n" + "".join(f"{t},{u},{y}\n" for t, (u, y) in rows)


def stamps(form, step, count=40, start=datetime(2023, 12, 31, 23, 59, 30)):
    return [strftime(start + timedelta(seconds=step * k), form) for k in range(count)]


FRENCH = [s.replace("Dec", "déc.").replace("Jan", "janv.") for s in stamps("%d %b %Y %H:%M:%S", 3)]
FORMS = {
    "ISO": ("when", stamps("%Y-%m-%dT%H:%M:%S.%fZ", 1.25), 1.25, "s"),
    "offset": ("when", stamps("%Y-%m-%d %H:%M:%S+05:30", 2), 2, "s"),
    "clock over midnight": ("Uhr", stamps("%H:%M:%S", 5), 5, "s"),
    "twelve hours": ("when", stamps("%m/%d/%Y %I:%M:%S %p", 1800), 1800, "s"),
    "two columns": ("Datum,Uhr", stamps("%d.%m.%y,%H:%M", 7200), 7200, "s"),
    "clock before date": ("Uhr,Datum", stamps("%H:%M,%d.%m.%Y", 86400), 86400, "s"),
    "month's name": ("when", stamps("%b %d %Y %H:%M:%S", 3), 3, "s"),
    "foreign month": ("quand", FRENCH, 3, "s"),
    "Chinese": ("时间", stamps("%Y年%m月%d日 %H:%M:%S", 3), 3, "s"),
    "days": ("day", stamps("%d/%m/%Y", 86400), 86400, "s"),
    "digits only": ("stamp", stamps("%Y%m%d%H%M%S", 10), 10, "s"),
    "minutes": ("mm:ss", stamps("%M:%S", 2), 2, "s"),
    "epoch": ("ts", [f"{1.7e9 + k / 1000:.3f}" for k in range(40)], 0.001, "s"),
    "epoch in ms": ("ts", [1_700_000_000_000 + 20 * k for k in range(40)], 20, "ms"),
    "microseconds": ("Zeit [µs]", [250 * k for k in range(40)], 250, "us"),
    "suffix": ("t_ms", [10 * k for k in range(40)], 10, "ms"),
    "spreadsheet": ("Datum", [45000 + k / 1440 for k in range(40)], 1 / 1440, "d"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_period_the_gap_and_the_order(load, form):
    name, times, period, unit = FORMS[form]
    found = load(text(times, name))
    assert (found.period, found.table.period.unit) == (pytest.approx(period), unit)
    assert (found.values, found.breaks, found.notes) == (record(40), [], [])
    times, values = times[:20] + times[21:], record(39)
    found = load(text(times[::-1], name, values[::-1]))
    assert (found.values, found.breaks) == (values, [20])


def test_later_dates_settle_the_order_of_day_and_month(load):
    times = stamps("%m/%d/%Y %H:%M", 60, 1300, datetime(2024, 3, 1, 4))
    found = load(text(times))
    assert (found.period, found.breaks) == (60, [])


@pytest.mark.parametrize("block_bytes", [source.BLOCK_BYTES, 200])
def test_breaks_and_repeats_are_found_wherever_they_stand(load, monkeypatch, block_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", block_bytes)
    times = [k / 10 for k in [*range(1100), *range(1103, 1150), *range(50)]]
    lines = text(times, "tiempo").splitlines(keepends=True)
    found = load("".join(lines[:1050] + lines[1049:]))
    assert (found.values, found.breaks, found.period) == (record(1197), [1100, 1147], 0.1)
    assert sorted(note.split(", ")[1] for note in found.notes) == [
        "line 1051",
        "line 1103",
        "line 1150",
    ]


@pytest.mark.parametrize(
    ("name", "times", "message"),
    [
        ("time", [0, 1, 2, 2, 3, 4], "line 5.*two rows have this time"),
        ("Zeit", [0, 1, 2, 2, 3, 4, 5], "line 5.*two rows have this time"),
        ("time", [3, 0, 5, 1, 7, 2, 6, 4], "line 7.*not in time order"),
        ("time", [0, 1, 2, "", 4, 5], "line 5.*time is missing"),
        ("Zeit", [*range(20), *range(20, 56, 2)], "line 23.*uneven"),
        ("time", [*range(0, 2000, 10), *range(2000, 4000, 13)], "uneven"),
    ],
)
def test_a_time_that_cannot_be_trusted_is_refused(load, name, times, message):
    content = text(times, name)
    with pytest.raises(InputError, match=message):
        load(content)
    assert load(content, time="none").values == record(len(times))
    assert load(content, in_time=False).values == record(len(times))


def test_jitter_passes_without_a_word(load, shared):
    found = load(shared / "data" / "tclab.txt", columns="2,4")
    assert (found.period, found.breaks, found.notes) == (pytest.approx(1, abs=0.002), [], [])


@pytest.mark.parametrize("name", ["time", "Zeit"])
def test_so_does_more_of_it(load, name):
    times = np.arange(500) + np.random.default_rng(0).uniform(-0.1, 0.1, 500)
    found = load(text(times / 50, name))
    assert (found.period, found.breaks, found.notes) == (0.02, [], [])


def test_a_few_longer_steps_and_stamps_that_cannot_be_read_are_named(load):
    times = np.cumsum([10] * 90 + [13] * 6 + [10] * 90)
    assert "line 95, column 'time': the steps are uneven" in load(text(times)).notes[0]
    assert "cannot be read as a time" in load(text(stamps("%M_%S", 1))).notes[0]


def test_a_unit_in_another_language_does_not_hide_the_time(load):
    assert load(text([0, 2, 4, 6, 12, 14, 16], "Время (с)")).breaks == [4]


def test_rows_that_share_a_stamp_are_kept_even_where_they_are_equal(load):
    values = [[1, 2]] * 9 + record(71)
    times = stamps("%H:%M:%S", 0.25, 100)
    found = load(text(times[2:42] + times[60:], values=values))
    assert (found.values, found.breaks, found.period) == (values, [40], 0.25)


def test_two_sensors_in_turn_are_not_one_record(load):
    with pytest.raises(InputError, match="two rows have this time"):
        load(text([f"{k // 2},{'AB'[k % 2]}" for k in range(30)], "time,sensor"))


K = np.arange(60.0)
SIGNALS = {
    "step response": 1 - np.exp(-K / 20),
    "decay": np.exp(-K / 200),
    "ramp and hold": np.minimum(K, 40) / 4,
    "triangle": abs(K - 30) / 4,
    "staircase": K // 10,
    "falling ramp": -K / 4,
    "sawtooth": K % 25 / 4,
}


@pytest.mark.parametrize("signal", SIGNALS)
def test_a_signal_neither_orders_nor_splits_a_record(load, signal):
    rows = [[level, y] for level, (_, y) in zip(SIGNALS[signal].tolist(), record(60), strict=True)]
    as_input = "u,y\n" + "".join(f"{u},{y}\n" for u, y in rows)
    with_unit = text(SIGNALS[signal], "level (m)", rows)
    unused = "u,y,level\n" + "".join(f"{u},{y},{u}\n" for u, y in rows)
    for content in as_input, with_unit, unused:
        found = load(content)
        assert (found.values, found.breaks, found.period) == (rows, [], None)


@pytest.mark.parametrize("times", [K**1.5, -(K**1.5), np.delete(K // 3, range(30, 36))])
def test_a_first_column_that_may_be_an_uneven_time_is_pointed_out(load, times):
    found = load(text(times, "q"))
    assert (found.values, found.breaks) == (record(len(times)), [])
    assert "say --time 1 if it is the time" in found.notes[0]


def test_a_row_number_does_not_hide_the_time_beside_it(load):
    times = [f"{k},{k + 2 * (k > 5)}" for k in range(12)]
    assert load(text(times, "Nr,Zeit")).breaks == [6]


def test_a_counter_shows_gaps_but_gives_no_period(load):
    content = text([1, 2, 3, 4, 7, 8, 9], "No")
    assert (load(content).breaks, load(content).period) == ([4], None)
    assert load(content, time="No").period == 1


def test_resampling_follows_straight_lines_and_spans_no_long_gap(load, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 30)
    times = [0, 0.5, 2, 2.5, 3, 4.5, 5, 50, 51, 52]
    content = text(times, values=[[2 * t, 1 - t] for t in times])
    found = load(content, resample="1")
    assert found.values == [[2 * t, 1 - t] for t in (0, 1, 2, 3, 4, 5, 50, 51, 52)]
    assert (found.breaks, found.period) == ([6], 1)
    with pytest.raises(InputError, match="must be at least"):
        load(content, resample=1e-9)
    with pytest.raises(InputError, match="needs a time column"):
        load("u,y\n1,2\n3,4\n", resample="auto")


def test_a_given_period_is_checked_in_either_unit(load):
    found = load(text([0, 100, 200, 300], "t (ms)"))
    found.table.check_period(Period(100))
    found.table.check_period(Period(0.1))
    assert found.notes == []
    found.table.check_period(Period(0.2))
    assert "--period is 0.2, but the step of 't (ms)' is 100 ms" in found.notes[0]


def test_each_file_is_an_experiment_with_its_own_columns(load):
    found = load("t (s),u,y\n0,1,2\n1,3,4\n", "Run 2\ny;t (ms);u\n6;0;5\n8;1000;7\n")
    assert (found.values, found.breaks) == ([[1, 2], [3, 4], [5, 6], [7, 8]], [2])
    assert found.table.place(found.lines[3], 2).endswith("b.dat, line 4, column 'y'")
    with pytest.raises(InputError, match=r"b\.dat: its period is 2, but .* is 1"):
        load(text([0, 1, 2]), text([0, 2, 4]))


def test_missing_values_as_breaks(load):
    content = "t,u,y\n0,,1\n1,1,2\n2,3,4\n3,NaN,0\n4,5,6\n5,7,Bad\n6,7,8\n7,-9999,1\n8,9,1\n"
    for time in None, "none":
        found = load(content, missing="break", time=time)
        assert (found.lines, found.breaks) == ([3, 4, 6, 8, 10], [2, 3, 4])
    with pytest.raises(InputError, match=r"line 2.*--missing break"):
        load(content)


@pytest.mark.slow
def test_a_newest_first_file_is_turned_in_flat_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1 << 14)
    peaks = []
    for count in 20_000, 100_000:
        path = tmp_path / "long.csv"
        path.write_text("t,y\n" + "".join(f"{k},{k}.5\n" for k in range(count, 0, -1)))
        with open_table(path, DataOptions(warn=lambda _: None)) as table:
            tracemalloc.start()
            last = 0.5
            for chunk in table.chunks([1], in_time=True):
                assert (np.diff(chunk.values[:, 0], prepend=last) == 1).all()
                last = chunk.values[-1, 0]
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        assert last == count + 0.5
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("period", [0.62, 0.93, 0.98, 1.07, 1.43, 1.71, 1.97, 2.077, 3.43])
@pytest.mark.parametrize("tick", [1, 0.016])
def test_stamps_rounded_to_about_a_period_break_nothing(load, period, tick):
    times = (np.floor(np.arange(400) * period * 1.0007) * tick).round(3)
    found = load(text(times))
    assert (found.values, found.breaks) == (record(400), [])
    assert found.period == pytest.approx(period * tick, rel=0.005)
    assert ["seem rounded" in note for note in found.notes] == [True]


@pytest.mark.parametrize("seed", range(5))
def test_rows_lost_or_added_by_chance_are_not_taken_for_rounding(load, seed):
    odd = np.sort(np.random.default_rng(seed).choice(np.arange(3, 297, 3), 10, replace=False))
    assert load(text(np.delete(np.arange(300), odd))).breaks == (odd - np.arange(10)).tolist()
    with pytest.raises(InputError, match="two rows have this time"):
        load(text(np.insert(np.arange(300), odd, odd)))


def test_nor_is_the_loss_of_every_tenth_row(load):
    assert load(text([k for k in range(200) if k % 10 < 9])).breaks == list(range(9, 180, 9))


def test_a_step_test_may_begin_with_the_plant_at_rest(load):
    times = [0, *range(30)]
    values = [[0, 21]] + [[50, round(31 - 10 * 0.9**k, 2)] for k in range(30)]
    found = load(text(times, values=values))
    assert (found.values, found.breaks, found.period) == (values, [], 1)
    assert "line 2, column 'time'" in found.notes[0] and "at rest" in found.notes[0]
    with pytest.raises(InputError, match=r"line 3.*two rows have this time"):
        load(text(times, values=[[0, 0], *values[1:]]))


def test_rows_sorted_by_another_column_are_refused(load):
    with pytest.raises(InputError, match="not in time order"):
        load(text(np.random.default_rng(0).permutation(40) / 2, "t"))


def test_milliseconds_beside_a_clock_do_not_start_the_time_again(load):
    times = [f"{each},{k % 5 * 200}" for k, each in enumerate(stamps("%H:%M:%S", 0.2))]
    found = load(text(times, "clock,ms"))
    assert (found.breaks, found.period) == ([], 0.2)


def test_numbered_samples_with_a_stated_increment(load):
    content = "X,u,y,Start,Increment,\nSequence,V,V,-1e-3,2e-5\n0,1,2,\n1,3,4,\n2,5,7,\n"
    assert load(content).period == load(content, time="X").period == 2e-5


def test_a_missing_time_as_a_break(load):
    found = load(text([0, 1, 2, "", 4, 5]), missing="break")
    assert (found.lines, found.breaks) == ([2, 3, 4, 6, 7], [3])
    assert "line 5: the time is missing" in found.notes[0]


def test_a_device_s_own_time_comes_before_the_time_of_arrival(load):
    times = [f"10:00:{k + 0.1 * (k * k % 5):06.3f},{1000 * k}" for k in range(40)]
    found = load(text(times, "time,millis"))
    assert (found.breaks, found.period, found.notes) == ([], 1000, [])
