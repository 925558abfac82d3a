import csv
import json

import pytest

from nova.papers.thesis import published, table2


def test_table2_as_json(cli):
    result = cli("reproduce", "table2", "--json")
    columns = json.loads(result.stdout)
    assert list(columns) == ["minimum-norm", "10", "1E2", "1E3", "1E5", "1E7", "1E16"]
    for start, errors in columns.items():
        assert len(errors) == 19
        assert errors == pytest.approx(published.TABLE2[start], rel=2e-6, abs=0)


def test_table2_compares_the_teletypes_characters(cli):
    result = cli("reproduce", "table2")
    assert result.exit_code == 0
    headline = result.stdout.split("\n\n")[1]
    assert "132 of 133 cells in every digit" in headline and "fitted to this table" in headline
    assert "Ten cells have a digit repaired" in headline and len(published.REPAIRED) == 10
    assert "1E16, stage 12. The scan has +.2451576E-08, and the teletype +.2451578E-08" in headline


def test_the_rounding_interpreter_prints_only_88_cells(monkeypatch):
    tapes = "interpreter", "supply-simulator", "package"
    runs = {
        start: table2.simulate(table2.EXAMPLE1, table2.SAMPLES, p0=p0, tapes=tapes)
        for start, p0 in published.STARTS.items()
    }
    monkeypatch.setattr(table2, "run_starts", lambda: runs)
    report = table2.reproduce()
    assert (report.passed, report.claims[0].measured) == (False, "88 of 133 cells")


def test_a_cell_that_differs_in_its_last_digit_is_marked_and_fails(cli, monkeypatch):
    monkeypatch.setitem(published.TABLE2, "1E7", [*published.TABLE2["1E7"][:-1], 1.630334e-8])
    result = cli("reproduce", "table2")
    assert result.exit_code == 1
    assert "+.1630333E-07!" in result.stdout
    assert "131 of 133" in result.stdout


def test_the_typed_table_is_the_reference(shared):
    with (shared / "reference" / "table2.csv").open() as stream:
        cells = {(row["start"], int(row["stage"])): row for row in csv.DictReader(stream)}
    assert {place: float(row["error"]) for place, row in cells.items()} == {
        (start, stage): error
        for start, column in published.TABLE2.items()
        for stage, error in enumerate(column, 1)
    }
    assert {place for place, row in cells.items() if row["repaired_from"]} == published.REPAIRED
