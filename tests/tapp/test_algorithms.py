"""What differs between the packages is in one table, so another package needs one row."""

import ast
from dataclasses import replace

import pytest

from estimators.findings import Severity
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.tapp.algorithms import ALGORITHMS, SQUARE_ROOT, TAPP
from nova.tapp.identifying import identify_files
from nova.tapp.report import as_text
from nova.tapp.request import IdentifyRequest
from tests.test_layers import ROOT, TREES, imports

KILN = [str(ROOT / "examples" / "kiln.csv")]
USERS = [
    module
    for module in TREES
    if module.startswith(("nova.tapp.", "nova.cli.", "nova.console.", "nova.lab."))
    and module != "nova.tapp.algorithms"
]


def test_no_code_asks_which_package_it_has():
    forms = {
        getattr(algorithm, form).partition(":")[0]
        for algorithm in ALGORITHMS.values()
        for form in ("twin_class", "textbook_class")
    }
    for module in USERS:
        assert not imports(module) & forms, module
        for node in ast.walk(TREES[module]):
            assert getattr(node, "id", None) != "SQUARE_ROOT", module
            assert not (isinstance(node, ast.Constant) and node.value in ALGORITHMS), module
            assert not (isinstance(node, ast.Compare) and "TAPP" in ast.unparse(node)), module


def identified(**options):
    request = IdentifyRequest(states="temp", inputs="power", constant=True, engine="exact")
    return identify_files(KILN, replace(request, **options), DataOptions())


@pytest.mark.parametrize("like", [TAPP, SQUARE_ROOT], ids=lambda algorithm: algorithm.name)
@pytest.mark.parametrize("options", [{}, {"threshold": 1e-3}, {"p0": 1e9}, {"variance": 2.0}])
def test_a_new_row_is_treated_by_its_capabilities(monkeypatch, like, options):
    monkeypatch.setitem(ALGORITHMS, "third", replace(like, name="third"))
    old, new = (identified(algorithm=name, **options) for name in (like.name, "third"))
    assert new.result.a.tobytes() == old.result.a.tobytes()
    assert new.run_findings == old.run_findings
    assert "Algorithm: third" in as_text(new)
    assert ("forgetting" in as_text(new)) == like.forgets


def test_messages_name_the_rows_that_would_serve(monkeypatch):
    third = replace(SQUARE_ROOT, name="third")
    monkeypatch.setitem(ALGORITHMS, "third", third)
    monkeypatch.setitem(ALGORITHMS, "fourth", replace(TAPP, name="fourth", fallback=third))
    with pytest.raises(InputError, match="needs --algorithm square-root or third"):
        identified(forgetting=0.9)
    findings = identified(algorithm="fourth", p0=1e9).run_findings
    [spoilt] = [finding for finding in findings if finding.severity is Severity.FAULT]
    assert spoilt.kind == "spoilt" and spoilt.remedy.startswith("use --algorithm third")


@pytest.mark.parametrize("field", ["engine", "algorithm"])
def test_a_request_refuses_an_unknown_name(field):
    with pytest.raises(InputError, match=f"the {field} is one of"):
        identified(**{field: "other"})
