"""The numbers behind `nova identify`'s figure and text, against the samples that it was given."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from nova.tapp.accuracy import DeviationMeasure
from nova.tapp.diagnosis import diagnose
from nova.tapp.figure import draw_identification
from nova.tapp.identification import identify
from nova.tapp.plan import RunRequest
from nova.tapp.planning import make_plan
from tests.tapp.records import DELTA, PHI, plant, samples_of, save

ROWS = plant(30)


def test_every_curve_is_the_plant_s():
    samples = samples_of(ROWS, "xyu", 2)
    result = identify(make_plan(samples, RunRequest()), "exact")
    draw_identification(diagnose(result), figure := Figure())
    for state, (record, *matrices) in enumerate(np.reshape(figure.axes, (2, 3))):
        assert record.get_ylabel() == "xy"[state]
        assert_allclose(
            [line.get_ydata() for line in record.lines], [ROWS[:, state]] * 2, atol=1e-3
        )
        for axes, true in zip(matrices, (PHI[state], DELTA[state]), strict=True):
            ends = [line.get_ydata()[-1] for line in axes.lines]  # a path, then its circle
            assert_allclose(ends, np.repeat(true, 2), atol=1e-4)


def test_the_moments_are_numpy_s_in_any_pieces():
    h, measure = ROWS + np.array([3, -2, 0.5]), DeviationMeasure(2, 3)
    for piece in np.split(h, [1, 12]):
        measure.add(piece, piece[:, :2])
    assert_allclose(measure.means, h.mean(axis=0))
    assert_allclose(measure.spreads, h.std(axis=0))
    assert_allclose(measure.sizes, np.sqrt((h**2).mean(axis=0)))


@pytest.mark.parametrize(
    ("options", "rows", "line"),
    [
        (["--constant"], ROWS + 500, f"from the means: x = {ROWS[:-1, 0].mean() + 500:.6g}"),
        (["--threshold", 0.002], ROWS, "minimum-norm, threshold 0.002."),
        (["--variance", 4], ROWS, "Variance 4."),
        (["--algorithm", "square-root", "--forgetting", 0.9], ROWS, "forgetting 0.9."),
        ([], ROWS * [1, 1, 1e6], "without loss: u by 16^-"),
    ],
    ids=["constant", "threshold", "variance", "forgetting", "scales"],
)
def test_the_text_tells_what_was_done_to_the_samples(cli, tmp_path, options, rows, line):
    def text(rows, *options):
        data = save(tmp_path / "d.csv", rows)
        command = "identify", data, "--states", "x,y", "--inputs", "u", "--engine", "exact"
        return cli(*command, *options).stdout

    assert line in text(rows, *options)
    assert line not in text(ROWS)
