"""A first column without a telling name is the time only if it behaves so to its end."""

import os

import numpy as np
import pytest

from nova.data.layout.layout import SAMPLE_LINES
from nova.data.options import DataOptions
from nova.data.table import read_columns
from tests.data.test_live import Listener

OPENING, LATER = np.split(np.arange(5 * SAMPLE_LINES) / 2, [SAMPLE_LINES])
RNG = np.random.default_rng(0)
VALUES = RNG.normal(size=(5 * SAMPLE_LINES, 2)).round(3).tolist()
# What follows the lines from which the layout is found; the breaks and the period.
ENDINGS = {
    "goes on": (LATER, [], 0.5),
    "leaves a gap": (LATER + 100, [SAMPLE_LINES], 0.5),
    "is shuffled": (RNG.permutation(LATER), [], None),
    "turns to noise": (RNG.normal(size=len(LATER)), [], None),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_rows_keep_their_order_whatever_the_column_does_later(load, ending):
    later, breaks, period = ENDINGS[ending]
    rows = zip([*OPENING, *later], VALUES, strict=True)
    found = load("q,u,y\n" + "".join(f"{q},{u},{y}\n" for q, (u, y) in rows))
    assert (found.values, found.breaks) == (VALUES, breaks)
    assert found.period == period


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_in_any_unit_a_ramp_is_the_time_and_a_slowing_response_is_not(load, unit):
    def period(column):
        rows = zip(column * unit, VALUES, strict=False)
        return load("q,u,y\n" + "".join(f"{q},{u},{y}\n" for q, (u, y) in rows)).period

    steps = np.arange(50)
    assert period(steps / 2) == pytest.approx(unit / 2, rel=1e-6, abs=0)
    assert period(1 - 0.9**steps) is None


def table(column, header="q,u,y", form="{q},{u},{y}"):
    rows = zip(column, VALUES, strict=False)
    return f"{header}\n" + "".join(form.format(q=q, u=u, y=y) + "\n" for q, (u, y) in rows)


K = np.arange(120)
NO_CLOCKS = {
    "a battery": 12.6 - K / 500,
    "a sum of a held input": np.cumsum(1.5 + 2 * (K // 6 % 2)),
    "a sum that is mostly steady": np.cumsum(1.5 + 2 * (K % 40 > 34)),
    "a sum that changes late": np.cumsum(1.5 + 2 * (K > 100)),
    "a meter as large as a Unix time": 1.5e9 + np.cumsum(7 + K * K % 11),
    "a drifting rate": np.cumsum(np.where(K < 80, 1.0, 1.3)),
}


@pytest.mark.parametrize("layout", [("q,u,y", "{q},{u},{y}"), ("u,y,q", "{u},{y},{q}")])
@pytest.mark.parametrize("column", NO_CLOCKS)
def test_a_column_that_only_rises_or_falls_does_no_harm(load, tmp_path, column, layout):
    content = table(NO_CLOCKS[column].round(3), *layout)
    found = load(content)
    assert (found.values, found.breaks, found.period) == (VALUES[:120], [], None)
    if os.name == "posix":
        os.mkfifo(path := tmp_path / "fifo")
        piped = Listener(path, "u,y")
        path.write_text(content)
        assert (piped.to_the_end().rows, piped.breaks) == (VALUES[:120], [])


def test_a_number_that_comes_twice_refuses_nothing(load):
    assert load(table([0, 1, 2, 2, 3, 4, 5])).values == VALUES[:7]


def test_guessed_periods_that_differ_are_only_a_warning(load):
    found = load(table(K / 2), table(K / 4))
    assert len(found.values) == 240 and "its period is 0.25" in found.notes[0]


def test_a_time_may_be_named_in_another_language(load):
    assert load(table([5, 4, 3, 2, 1], "Tiempo,u,y")).values == VALUES[4::-1]


@pytest.mark.parametrize("in_time", [True, False])
@pytest.mark.parametrize(("name", "at"), [("7a", 0), ("7a", 7), ("7-2", 19), ("blank", 7)])
@pytest.mark.parametrize("ids", [range(20), [k * k % 17 for k in range(20)]])
def test_a_row_is_not_dropped_for_an_odd_identifier(load, ids, name, at, in_time):
    found = load(table([name if k == at else each for k, each in enumerate(ids)]), in_time=in_time)
    assert (found.values, found.breaks) == (VALUES[:20], [])


def test_a_tape_takes_every_row_but_a_named_summary(tmp_path):
    (path := tmp_path / "a.csv").write_text(table(["ref", *K[1:30], "QC", "Mean"], "t,u,y"))
    options = DataOptions(warn=lambda _: None).for_copying()
    assert read_columns(path, "u,y", options).tolist() == VALUES[:31]


def test_a_column_of_words_does_not_make_an_odd_identifier_a_summary(load):
    content = table([1, 2, 3, "QC", 4, 5, 6], "q,unit,u,y", "{q},min,{u},{y}")
    assert load(content, in_time=False).values == VALUES[:7]
