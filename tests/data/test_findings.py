"""What the reader says comes as findings, with the place and the remedy apart from the text."""

import pytest

from nova.data.options import DataOptions
from nova.data.table import read_columns

TEXT = "t,y\n0,1.5\n1,2.5\n2,2.0\n3,1.0\nMean,1.75\nMax,2.5\n"


def test_the_parts_of_a_finding(tmp_path):
    (path := tmp_path / "a.csv").write_text(TEXT)
    findings = []
    read_columns(path, "y", DataOptions(warn=findings.append))
    (found,) = findings
    assert (found.kind, found.place) == ("label", f"{path}, line 6")
    assert found.text == "'Mean,1.75' is no sample, and was left out"
    assert found.remedy == "--labels keep would take it (2 such lines)"


def test_by_default_it_is_a_python_warning(tmp_path):
    (path := tmp_path / "a.csv").write_text(TEXT)
    with pytest.warns(UserWarning, match="line 6: 'Mean,1.75' is no sample"):
        read_columns(path, "y")
