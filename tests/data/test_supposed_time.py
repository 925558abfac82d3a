"""A first column without a telling name is the time only if it behaves so to its end."""

import numpy as np
import pytest

from nova.data.layout.layout import SAMPLE_LINES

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
