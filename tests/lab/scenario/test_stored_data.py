"""A scenario's data give the rows that they gave in the release that stored it."""

import pytest

from nova.errors import InputError
from nova.lab.bench import Recording
from nova.lab.bench.playback import play_recording
from tests.lab.scenario.writing import GREET

ROWS = [f"{k / 2},{k * k}" for k in range(1, 31)]


@pytest.fixture
def played(tmp_path):
    def play(lines, **options):
        (path := tmp_path / "d.csv").write_text("".join(f"{line}\n" for line in ["t,x", *lines]))
        recording = Recording(file=path, columns=["x"], options=options)
        return len(play_recording(recording, 1).packed) // 8

    return play


@pytest.mark.parametrize("label", ["Max", "min", "SD", "QC", "Pump on"])
@pytest.mark.parametrize("at", [0, 9, 30])
def test_a_labelled_row_is_kept(played, label, at):
    assert played([*ROWS[:at], f"{label},900", *ROWS[at:]]) == 31


def test_a_named_row_that_equals_the_maximum_is_kept(played):
    assert played([f"run {k},{k * k}" for k in range(30)] + ["Max,841"]) == 31


def test_a_total_under_named_rows_is_still_refused(played):
    with pytest.raises(InputError, match="looks like a summary"):
        played([f"run {k},{k * k}" for k in range(5)] + ["Total,30"])


def test_what_the_first_release_refused_is_read_as_by_the_second(played):
    assert played([*ROWS, "Max,900", "Mean,315", "Min,1"]) == 30
    assert played([*ROWS, "Max,900"], missing="break") == 30


@pytest.mark.parametrize("expected", [[], ["ignored the footer"], ["is no sample", "far outside"]])
@pytest.mark.parametrize(
    "source",
    [
        "reader = { data = 'd.csv', columns = 'x' }",
        "bench.plant = { kind = 'recording', file = 'd.csv', columns = ['x'], gain = 1e-4 }",
    ],
)
def test_the_warnings_of_either_release_pass(run, tmp_path, source, expected):
    (tmp_path / "d.csv").write_text("\n".join(["t,x", *ROWS, "Max,-9999", "End of log", ""]))
    assert not run(f"{GREET}{source}\n[check]\nwarnings = {expected}").failures
