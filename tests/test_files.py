import os

import pytest

from nova import InputError
from nova.files import (
    check_outputs,
    independent_outputs,
    read_bytes,
    read_text,
    replacing,
    write_file,
)


def test_an_interrupted_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "result"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"half of the n")
        stream.flush()
        assert path.read_bytes() == b"old"
        raise KeyboardInterrupt
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]


def test_a_write_keeps_the_mode_and_follows_a_link(tmp_path):
    path, link = tmp_path / "result", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    write_file(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reading = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_file(tmp_path / "pipe", b"text")
    assert os.read(reading, 10) == b"text"
    os.close(reading)


def test_an_input_is_known_under_any_name(tmp_path):
    path = tmp_path / "data"
    path.touch()
    (tmp_path / "soft").symlink_to(path)
    (tmp_path / "hard").hardlink_to(path)
    for name in "data", "soft", "hard":
        with pytest.raises(InputError, match="also an input"):
            check_outputs([tmp_path / name], [path])
    with pytest.raises(InputError, match="also another output"):
        check_outputs([tmp_path / "new", tmp_path / "new"], [path])


def test_an_endless_file_is_refused_at_the_limit():
    with pytest.raises(InputError, match="too large: a tape may have 1,000 bytes"):
        read_bytes("/dev/zero", 1000, "a tape")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "text").write_bytes("température\r\nb\rc\n".encode(encoding))
    assert read_text(tmp_path / "text", 100, "a text") == "température\nb\nc\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("kept", "it is read-only"),
        ("link-to-kept", "it is read-only"),
        ("dangling", "its folder does not exist"),
        ("loop", "too many levels"),
        ("kept/below", "its folder does not exist"),
        ("new/", "it is a folder"),
        ("x" * 300, "too long"),
        ("", "no file can have this name"),
        ("a\0b", "no file can have this name"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_what_cannot_be_written_is_refused_beforehand(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    kept = tmp_path / "kept"
    kept.write_text("old")
    kept.chmod(0o444)
    for link, target in ("link-to-kept", "kept"), ("dangling", "no/where"), ("loop", "loop"):
        (tmp_path / link).symlink_to(target)
    with pytest.raises(InputError, match=cause):
        check_outputs([name], [])
    with pytest.raises(InputError, match=cause):
        write_file(name, "new")
    assert (kept.read_text(), len(list(tmp_path.iterdir()))) == ("old", 4)


def test_a_symbol_table_is_an_input_beside_a_tape_and_an_output_beside_a_source(tmp_path):
    (tmp_path / "p.sym").touch()
    check_outputs([tmp_path / "p.sym"], [tmp_path / "p.sr"], with_symbols=False)
    with pytest.raises(InputError, match=r"also the symbol table of .*p\.ab"):
        check_outputs([tmp_path / "p.sym"], [tmp_path / "p.ab"])


def test_a_file_that_is_open_by_its_descriptor_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open("a") as log:
        write_file(f"/dev/fd/{log.fileno()}", "new")
    assert (tmp_path / "log").read_text() == "old new"


def test_failed_outputs_are_all_named_and_do_not_cost_the_others(tmp_path):
    with pytest.raises(InputError, match=r"first.*second"), independent_outputs() as attempt:
        with attempt():
            raise BrokenPipeError
        for name in "no/first", "good", "no/second":
            with attempt():
                write_file(tmp_path / name, "text")
    assert (tmp_path / "good").read_text() == "text"
