"""Imports run one way, no files import each other in a circle, and a class's name is its own."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A part may import itself and those before it. "nova" is the package's own __init__.
ORDER = """
    estimators.findings estimators.period estimators
    errors floats lazy text files interruption plots tape asm builtin programs machine
    running
    data.notes data.options data.chunks data.store data.layout data.time
    data.formats data.rows data data.live
    models equation fit tapp nova lab.release lab.parallel lab.cluster lab.bench lab.scenario
    lab.sweep lab papers console.workbench console.monitor console.tui console cli __main__
""".split()  # noqa: SIM905
MACHINE = {"tape", "asm", "builtin", "programs", "machine", "running"}
# What a part must not know of, though it comes earlier.
UNKNOWN = {
    **{part: {"estimators"} for part in MACHINE},
    **{part: {"estimators", *MACHINE} for part in ORDER if part.startswith("data")},
    "models": MACHINE,
    "equation": MACHINE,
    "fit": MACHINE,
    **{part: {"papers"} for part in ORDER if part.startswith("console")},
}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for top in ("nova", "estimators")
    for path in sorted((ROOT / top).rglob("*.py"))
}


def part_of(module):
    names = module.removeprefix("nova.").split(".")
    return ".".join(names[:2]) if ".".join(names[:2]) in ORDER else names[0]


def imports(module):
    """Our own modules that it imports, late or for types too."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape this test"
            source = node.module.removeprefix("cython.cimports.")
            names = (f"{source}.{alias.name}" for alias in node.names)
            found |= {name if name in TREES else source for name in names}
    return found & TREES.keys() - {module}


@pytest.mark.parametrize("part", sorted({part_of(module) for module in TREES}))
def test_imports_run_one_way(part):
    allowed = set(ORDER[: ORDER.index(part) + 1]) - UNKNOWN.get(part, set())
    for module in (module for module in TREES if part_of(module) == part):
        assert [used for used in imports(module) if part_of(used) not in allowed] == [], module


def test_no_files_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in TREES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)  # or CycleError


def test_only_public_classes_share_a_name():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert {name: count for name, count in names.items() if count > 1} == {"Fit": 2, "Track": 2}
