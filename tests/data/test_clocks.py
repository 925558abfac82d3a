"""Clocks that only look broken, beside the like faults that must still show."""

import math

import pytest

from nova.errors import InputError


def text(times, name="t"):
    rows = (f"{time},{math.sin(k * k):.4f},{math.cos(k):.4f}\n" for k, time in enumerate(times))
    return f"{name},u,y\n" + "".join(rows)


@pytest.mark.parametrize(
    ("start", "step", "size"), [(0, 1, 2**8), (65_000, 100, 2**16), (2**32 - 5_500, 1_000, 2**32)]
)
def test_a_counter_that_overflows_is_read_on(load, start, step, size):
    times = [(start + step * k) % size for k in range(701) if k != 400]
    found = load(text(times))
    assert (found.breaks, found.period) == ([400], step)
    assert "overflows" in found.notes[0]
    assert load(text(times[::-1])).breaks == [400]
    assert len(load(text(times), resample=float(step)).values) == 701


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (range(256), range(256)),
        (range(0, 260, 10), range(0, 200, 10)),
        (range(256), range(1, 99)),
        (range(1024), range(99)),
        (range(1000, 1256), range(1000, 1099)),
    ],
)
def test_a_time_that_starts_again_is_no_overflow(load, first, second):
    assert load(text([*first, *second])).breaks == [len(first)]


@pytest.mark.parametrize("off", [0.6, 0.95, -0.7])
def test_a_late_or_early_stamp_begins_no_experiment(load, off):
    found = load(text([k + off * (k == 20) for k in range(40)]))
    assert (found.breaks, found.period) == ([], 1)
    assert "line 22, column 't': two uneven steps cancel" in found.notes[0]
    assert load(text([k + 0.6 * (k >= 20) for k in range(40)])).breaks == [20]


@pytest.mark.parametrize("count", [150, 1500])
def test_even_times_with_three_digits_are_even(load, count):
    times = [f"{k / 8:.2E}" for k in range(count)]
    found = load(text(times))
    assert (len(found.values), found.breaks, found.period) == (count, [], 0.125)


@pytest.mark.parametrize("start", [0, 95, 100])
def test_lost_rows_do_not_pass_for_too_few_digits(load, start):
    assert len(load(text([k for k in range(start, 900) if k % 50 != 49])).breaks) >= 15


@pytest.mark.parametrize(
    ("form", "period"),
    [
        (lambda k: f"{k / 2 - 3}s", 0.5),
        (lambda k: f"{k * 250} ms" if k < 4 else f"{k / 4} s", 0.25),
        (lambda k: f"{k}min", 60),
        (lambda k: f"12.30.{k + 5:02}", 1),
        (lambda k: f"{23 * (k < 10)}.{(50 + k) % 60:02}.00", 60),
        (lambda k: f"9.45.{k // 4:02}.{k % 4 * 250:03}", 0.25),
        (lambda k: f"{k // 2 + 1:02}.03.24 {k % 2 * 12}:00", 43_200),
        (lambda k: f"23.03.{k + 1:02}", 86_400),
    ],
)
def test_stamps_with_a_unit_or_with_points(load, form, period):
    found = load(text([form(k) for k in range(30) if k != 20][::-1], "stamp"))
    assert (found.lines[0], found.breaks, found.period) == (30, [20], period)


def test_dates_with_points_and_measured_durations_are_no_clocks(load):
    assert load(text([f"{day:02}.03.24" for day in range(1, 20)])).period == 86_400
    found = load(text([f"{10 + k * k % 7}ms" for k in range(40)], "latency"))
    assert (found.lines, found.breaks, found.period) == (list(range(2, 42)), [], None)


def test_a_huge_round_number_is_a_sentinel_but_a_pulse_is_not(load):
    column = [k % 7 / 1000 for k in range(40)]
    content = text([*column, "1e6", *column], "x")
    with pytest.raises(InputError, match=r"line 42.*--missing break"):
        load(content, columns="x,y")
    assert load(content, columns="x,y", missing="break").breaks == [40]
    assert len(load(text([*column, 100, *column], "x"), columns="x,y").values) == 81


def test_refusals_name_a_remedy_that_works(load):
    first, second = text(range(9)), text(range(9)).replace("u,y", "y,u")
    with pytest.raises(InputError, match=r"line 11.*as a second file"):
        load(first + second)
    assert load(first, second).breaks == [9]
    monitor = "".join(f"10:00:0{k}.000 -> {k % 3},{k % 4}\n" for k in range(9))
    with pytest.raises(InputError, match="the columns of numbers are 1, 2"):
        load(monitor, columns="2,3")
    assert load(monitor, columns="1,2").period == 1


def test_jitter_about_a_tick_is_rounding(load):
    found = load(text([int(k + 0.98 + 0.05 * math.sin(k * k)) for k in range(150)]))
    assert (len(found.values), found.breaks) == (150, [])


def test_a_time_with_a_unit_is_not_the_clock_of_a_date(load):
    assert load(text([f"2024-03-09,{k / 2}s" for k in range(30)], "day,t")).period == 0.5


def test_shuffled_rows_are_not_called_uneven(load):
    times = [0, 3, 4, 9, 1, 5, 7, 14, 2, 6, 13, 15, 8, 10, 11, 12]
    with pytest.raises(InputError, match="not in time order"):
        load(text(times, "time"))


def wall(seconds):
    return f"2022-05-04 07:{int(seconds) // 60:02}:{int(seconds) % 60:02}"


@pytest.mark.parametrize("period", [0.97, 1.03])
def test_of_two_clocks_the_finer_is_taken(load, period):
    found = load(text([f"{wall(k * period)},{k * period:.2f}" for k in range(90)], "at,run (s)"))
    assert (found.breaks, found.period, found.notes) == ([], period, [])


def test_a_late_fault_in_one_clock_leaves_the_other(load):
    times = [f"{wall(k - (k == 1100))},{k}" for k in range(1200)]
    found = load(text(times, "at,run (s)"))
    assert (found.breaks, found.table.time_name) == ([], "run (s)")


def test_a_nominal_time_does_not_hide_a_clock_s_gap(load):
    times = [f"{wall(k + 500 * (k > 19))},{k}" for k in range(40)]
    assert load(text(times, "at,run (s)")).breaks == [20]


def test_a_column_that_keeps_pace_with_a_rough_clock_is_the_time(load):
    rows = (f"8:00:{k // 5 * 0.1:06.3f} -> {700 + 20 * k},{k % 3},{k % 7}\n" for k in range(200))
    found = load("".join(rows), columns="2,3")
    assert (found.breaks, str(found.table.period)) == ([], "20 ms")


@pytest.mark.parametrize(
    ("top", "period"),
    [
        ("# gain: 4, sample rate: 2.5 kHz\nu,y", "0.0004 s"),
        ("Sampling interval (ms),40\nu,y", "40 ms"),
        ("Sample Interval,2e-3,s\nu,y", "0.002 s"),
        ("dt = 0.5 min\nu,y", "0.5 min"),
        ("u,y,Start,Increment\nV,V,0,4e-6", "4e-06 s"),
        ("Ts = 300\nu,y", "None"),
        ("dT = 5 K\nu,y", "None"),
        ("Sample rate: 3 l/min\nu,y", "None"),
        ("Sample time: 10:30\nu,y", "None"),
    ],
)
def test_a_stated_period_comes_before_none(load, top, period):
    assert str(load(f"{top}\n1,2\n3,1\n2,5\n0,4\n").table.period) == period


def test_but_not_before_a_clock(load):
    assert load("Sample rate: 1 kHz\n" + text([0, 0.5, 1, 1.5])).period == 0.5
