import csv
import json

import pytest
from matplotlib.figure import Figure

from nova.papers import reproduce
from nova.papers.thesis import published

# For each claim in turn: H if it holds, r if the experiment refutes it.
VERDICTS = {
    "table2": "HH",
    "example1": "HHH",
    "example2": "HHH",
    "example3": "HHHrr",
    "example4": "HHr",
    "cubic": "HH",
    "integrators": "HHrHr",
    "time-varying": "HH",
}


@pytest.mark.parametrize("name", VERDICTS)
def test_verdicts_and_figure(name):
    report = reproduce(name)
    assert "".join("H" if claim.holds else "r" for claim in report.claims) == VERDICTS[name]
    assert report.passed
    assert ("Refuted:" in str(report)) == ("r" in VERDICTS[name])
    assert name == "table2" or list(report.as_dict())[:3] == ["title", "passed", "claims"]
    report.draw(figure := Figure())
    assert figure.axes and all(axes.has_data() for axes in figure.axes)


def test_table2_as_json(cli):
    result = cli("reproduce", "table2", "--json")
    columns = json.loads(result.stdout)
    assert list(columns) == ["minimum-norm", "10", "1E2", "1E3", "1E5", "1E7", "1E16"]
    for start, errors in columns.items():
        assert len(errors) == 19
        assert errors == pytest.approx(published.TABLE2[start], rel=2e-6, abs=0)


def test_a_cell_that_differs_is_marked_and_fails(cli, monkeypatch):
    column = published.TABLE2["1E7"]
    monkeypatch.setitem(published.TABLE2, "1E7", [*column[:-1], column[-1] * (1 + 3e-6)])
    result = cli("reproduce", "table2")
    assert result.exit_code == 1
    assert "1.630333E-08!" in result.stdout
    assert "132 of 133" in result.stdout


def test_the_typed_table_is_the_reference(shared):
    with (shared / "reference" / "table2.csv").open() as stream:
        cells = {(row["start"], int(row["stage"])): row for row in csv.DictReader(stream)}
    assert {place: float(row["error"]) for place, row in cells.items()} == {
        (start, stage): error
        for start, column in published.TABLE2.items()
        for stage, error in enumerate(column, 1)
    }
    assert {place for place, row in cells.items() if row["repaired_from"]} == published.REPAIRED
