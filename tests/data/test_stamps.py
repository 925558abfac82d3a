"""A stamp is parsed whole, or not at all."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from nova.data.time.stamps import StampReader, packed
from tests.data.stamping import strftime
from tests.data.test_clocks import text


def steps(cells):
    return set(np.diff(StampReader(cells).seconds(packed(cells))).round(6).tolist())


@pytest.mark.parametrize(
    "form",
    [
        "%d%b%Y:%H:%M:%S",
        "%d%b%y:%H:%M:%S",
        "%d%b%y:%H:%M",
        "[%d/%b/%Y:%H:%M:%S -0700]",
        "%Y:%m:%d %H:%M:%S",
        "%Y-%j %H:%M:%S",
        "%Y:%j:%H:%M:%S",
        "%a %b %d %H:%M:%S UTC %Y",
        "%a %b %d %H:%M:%S %Y +0200",
        "%a %b %d %H:%M:%S -0200 %Y",
        "%a %b %d %Y %H:%M:%S GMT+0200 (Central European Summer Time)",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%A, %B %d, %Y at %I:%M %p",
        "%Y-%m-%d %H:%M:%S.%f +0200 CEST",
        "%Y-%m-%dT%H:%M+01:00[Etc/GMT-1]",
        "%Y%m%dT%H%M%S+0100",
        "%y%m%d %H:%M:%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y年%m月%d日 %H时%M分%S秒",
        "%d-%b-%y %I.%M.%S.%f %p",
        "%d.%m.%Y %Hh%M",
        "%H:%M:%S %d-%m-%Y",
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:%M",
        "%b %d %H:%M:%S",
        "%m-%d %H:%M:%S.000",
        "%a %H:%M",
        "%Y_%m_%d_%H_%M_%S",
        "%d.%m.%Y %H:%M:%S (UTC+01:00)",
    ],
)
@pytest.mark.parametrize("start", [datetime(2021, 12, 20), datetime(2028, 2, 20)])
def test_every_part_counts(form, start):
    step = timedelta(hours=13, minutes=7)
    assert steps([strftime(start + k * step, form) for k in range(40)]) == {step.total_seconds()}


@pytest.mark.parametrize(
    "form",
    [
        str,
        lambda d: f"{d.days} days {d.seconds // 3600:02}:{d.seconds // 60 % 60:02}:00",
        lambda d: f"{d.days}.{d.seconds // 3600:02}:{d.seconds // 60 % 60:02}:00",
        lambda d: f"{d // timedelta(hours=1)}:{d.seconds // 60 % 60:02}",
        lambda d: f"P{d.days}DT{d.seconds // 3600}H{d.seconds // 60 % 60}M",
        lambda d: f"{d // timedelta(hours=1)}h{d.seconds // 60 % 60}m0s",
    ],
)
def test_a_duration_does_not_go_round_the_clock(form):
    step = timedelta(hours=14, minutes=30)
    assert steps([form(k * step) for k in range(12)]) == {step.total_seconds()}


def test_times_before_zero_and_milliseconds_without_zeros():
    assert steps(["-0:00:10", "-0:00:05", "0:00:00", "0:00:05"]) == {5}
    assert steps([str(timedelta(seconds=k)) for k in range(-3, 3)]) == {1}
    assert steps([f"9:5:{k // 40}:{k % 40 * 25}" for k in range(90)]) == {0.025}


@pytest.mark.parametrize("form", ["lane 4 10:{:02}", "mix 1:{:02}", "10.1.1.{}", "1:02:03:{:02}"])
def test_a_part_that_looks_like_a_stamp_is_not_enough(load, form):
    found = load(text([form.format(k) for k in [*range(1, 9), *range(15, 25)]], "what"))
    assert (found.breaks, found.period) == ([], None)
    assert "cannot be read as a time" in found.notes[0]


RARE = ["%G-W%V-%u %T", "%GW%V%uT%T", "%d%m%Y %T", "%m%d%Y_%H:%M", "%Y%j %T", "%T (%j)", "I%m%d %T"]


@pytest.mark.parametrize("form", [*RARE, "%d Ara %Y %T", "1403/%m/%d %T", "%F %T.000.%M0"])
@pytest.mark.parametrize("way", [1, -1])
def test_a_date_of_any_form_changes_at_midnight_and_else_shows_a_gap(load, form, way):
    hours = [*range(0, 60, 2), *range(84, 120, 2)][::way]  # a whole day is lost
    cells = [(datetime(2025, 1, 26, 5) + timedelta(hours=h)).strftime(form) for h in hours]
    found = load(text(cells, "when"))
    assert (found.period, found.breaks) == (7200, [30])


@pytest.mark.parametrize("hours", [13, 24.5])
def test_an_unknown_date_cannot_give_a_long_step(load, hours):
    times = (datetime(2025, 1, 1) + timedelta(hours=k * hours) for k in range(30))
    found = load(text([each.strftime(RARE[0]) for each in times], "time"))
    assert (found.lines, found.period) == (list(range(2, 32)), None)


def test_measured_durations_refuse_nothing(load):
    found = load(text([f"0:03:{k * k % 47:02}" for k in range(30)], "lap"))
    assert (found.lines, found.breaks) == (list(range(2, 32)), [])


@pytest.mark.parametrize("zone", ["", " %Z", "%z[Some/Where]"])
@pytest.mark.parametrize("minutes", [60, 15, -15])
@pytest.mark.parametrize(
    ("region", "change"),
    [
        ("Europe/Paris", datetime(2023, 10, 29, 1, tzinfo=UTC)),
        ("Europe/Paris", datetime(2023, 3, 26, 1, tzinfo=UTC)),
        ("America/Denver", datetime(2022, 11, 6, 8, tzinfo=UTC)),
    ],
)
def test_a_change_of_the_clocks_is_no_break(region, change, minutes, zone):
    times = (change + timedelta(minutes=minutes * k) for k in range(-9, 9))
    cells = [each.astimezone(ZoneInfo(region)).strftime(f"%Y-%m-%d %H:%M{zone}") for each in times]
    assert steps(cells) == {60 * minutes}


@pytest.mark.parametrize("form", ["2023-03-19 {:02}:00", "2023-03-26 {:02}:00Z"])
def test_on_another_day_or_in_utc_a_lost_hour_is_a_gap(form):
    assert steps([form.format(hour) for hour in range(12) if hour != 2]) == {3600, 7200}
