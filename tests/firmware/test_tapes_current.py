import pytest

from nova import builtin
from nova.asm import assemble_files
from nova.builtin import build, sources, tape_paths


@pytest.mark.parametrize("name", sources())
def test_the_tape_and_its_symbols_are_what_the_source_gives(name):
    stale = [path.name for path, content in build(name).items() if path.read_bytes() != content]
    assert not stale, f"rebuild with: python -m nova.builtin {name}"


@pytest.mark.parametrize("name", sources())
def test_the_source_assembles_without_a_warning(name):
    assert assemble_files(sources()[name]).warnings == ()


def test_a_source_with_an_error_fails_the_rebuild_and_writes_nothing(tmp_path, monkeypatch):
    (source := tmp_path / "bad.sr").write_text("JMP NOWHERE")
    monkeypatch.setattr(builtin, "sources", lambda: {"bad": [source]})
    monkeypatch.setattr(builtin, "TAPES", tmp_path)
    with pytest.raises(SystemExit, match="NOWHERE is not defined"):
        builtin._rebuild([])
    assert list(tmp_path.iterdir()) == [source]


def test_every_tape_has_a_source():
    assert tape_paths().keys() == sources().keys()
