from pathlib import Path

import pytest

from nova.asm import assemble_files
from nova.builtin import sources
from nova.console.workbench.hints import hint
from nova.running import interpreter
from nova.tape import Image, write_absolute
from tests.console.conftest import Sitting
from tests.console.programs import EXAMPLE_1


@pytest.mark.parametrize("tapes", [interpreter.TAPES, interpreter.TAPES[::-1]])
def test_the_source_is_that_of_the_interpreter_loaded_last(tapes):
    sitting = Sitting(*tapes)
    assembly = assemble_files(sources()[tapes[1]])
    for address in interpreter.addresses(sitting.machine):
        source = sitting.workbench.sources.source_at(sitting.machine, address)
        assert source == assembly.source_at(address)


def test_every_label_holds_after_a_run_and_a_patch(package):
    package(f'send "{EXAMPLE_1}"', "go", "deposit START 401")
    machine, sources = package.machine, package.workbench.sources
    assert set(machine.symbols.names()) <= set(sources.labels(machine))
    assert sources.symbols(machine) == machine.symbols


def test_no_source_is_that_of_a_tape_that_was_never_loaded(package):
    machine = package.machine
    shown = (package.workbench.sources.source_at(machine, at) for at in range(0, 0o10000, 3))
    assert not [each for each in shown if each and "square-root" in each.file]


@pytest.mark.parametrize("way", ["load", "boot ptr", "snapshot"])
def test_a_program_that_covers_the_package_has_none_of_its_names(package, empty, way):
    spared = range(0o330, 0o350)  # as Data General's BASIC does
    words = {at: 0o20311 for at in range(0o4000) if at not in spared}  # LDA 0,ONE
    Path("big.ab").write_bytes(write_absolute(Image(words | {0o2703: 0o63077}, 0o2700)))
    package("go")
    before = package.machine.instructions
    package(f"{'load' if way == 'snapshot' else way} big.ab", "step")
    sitting = package
    if way == "snapshot":
        package("save kept")
        (sitting := empty)("restore kept", "step")
    said = sitting("list 2676", "list 310", "history 1", "show symbols BEGIN", "show estimate")
    assert "LDA 0,311" in said and "the package is not loaded" in said
    assert "BEGIN" not in said and "ONE" not in said and hint(sitting.workbench) == ("", "")
    if way == "load":
        package(f"back {package.machine.instructions - before + 1}")
        assert "BEGIN:" in package("list 2700") and "states" in hint(package.workbench)[0]


def test_a_small_program_takes_only_its_own_words_from_the_package(package):
    Path("small.ab").write_bytes(write_absolute(Image({0o2701: 0o400}, 0o2701)))
    assert "PC: 02701  JMP" in package("go", "load small.ab", "step")
    assert not package.workbench.runs_package and "BEGIN:" in package("list 2700")
    package("load package")
    assert package.workbench.runs_package


def test_an_edited_source_replaces_its_labels_and_is_not_shown_for_an_older_tape(program):
    sitting = program("GO: HALT\nOLD: 5")
    sitting("save tape old.ab 400-401")
    for name in "program.sr", "old.sr":
        Path(name).write_text(".LOC 400\nGO: HALT\nNEW: 6 ; edited\n.END GO")
    assert "OLD" not in sitting("load program.sr", "list 400", "show symbols")
    assert "edited" not in sitting("load old.ab", "list 400")
