import json

import pytest

from nova import builtin
from nova.papers.thesis import demonstration, published


def test_demo(cli):
    result = cli("demo")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "  |  4  +.3315584E-08" in result.stdout
    assert "19 of 19 errors are Table II's in every digit" in result.stdout
    assert result.stdout.count("same bits") == 19


def test_json(cli):
    result = json.loads(cli("demo", "--json").stdout)
    assert result["passed"] and result["same_bits"]
    assert result["errors"] == pytest.approx(result["table2"], rel=2e-6, abs=0)


def test_it_runs_the_sources_and_fails_if_one_instruction_is_wrong(cli, monkeypatch, tmp_path):
    sources = builtin.sources()
    text = sources["package"][-1].read_text()
    assert text.count("FLDA\t0,V") == 1  # d = V + h't
    sources["package"][-1] = tmp_path / "changed.sr"
    sources["package"][-1].write_text(text.replace("FLDA\t0,V", "FLDA\t0,CTHR"))
    monkeypatch.setattr(demonstration, "sources", lambda: sources)
    result = cli("demo")
    assert result.exit_code == 1
    assert "first differ at stage 5" in result.stderr


def test_it_fails_if_one_digit_of_table_2_is_not_met(cli, monkeypatch):
    column = published.TABLE2["minimum-norm"]
    monkeypatch.setitem(published.TABLE2, "minimum-norm", [*column[:3], 3.315585e-9, *column[4:]])
    result = cli("demo")
    assert result.exit_code == 1
    assert "Table II first differ at stage 4" in result.stderr
