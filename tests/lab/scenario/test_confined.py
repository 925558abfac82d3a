"""A scenario from someone else: `--confine`, and what `--update` may write."""

import json

import pytest

from nova import InputError, Machine
from nova.lab.scenario import run_scenario
from nova.lab.scenario.catalogue import open_scenario
from nova.lab.scenario.definition import Limits, with_package
from tests.lab.scenario.writing import GREET, GREETER, HALVING, write

RECORDING = "{ plant = { kind = 'recording', file = FILE, columns = 'x' } }"
# Every key that names a file, with the kind of file.
KEYS = [
    ("tapes = [FILE]", "sr"),
    ("tapes = [{ sources = ['map', FILE] }]", "sr"),
    ("symbols = [FILE]", "sr"),
    ("restore = FILE", "snapshot"),
    ("reader = FILE", "csv"),
    ("reader = [{ text = 'A' }, FILE]", "csv"),
    ("reader = { sources = [FILE] }", "sr"),
    ("reader = { data = FILE, columns = 'x' }", "csv"),
    (f"bench = {RECORDING}", "csv"),
    ("check.punched = FILE", "csv"),
    ("steps = [{ load = FILE }]", "sr"),
    ("steps = [{ symbols = FILE }]", "sr"),
    ("steps = [{ restore = FILE }]", "snapshot"),
    ("steps = [{ reader = FILE }]", "csv"),
    (f"steps = [{{ bench = {RECORDING} }}]", "csv"),
    ("steps = [{ check = { punched = FILE } }]", "csv"),
]


@pytest.fixture
def folder(tmp_path):
    """The scenario's. It and the folder `private` beside it each have a file of every kind."""
    for name in "given", "given/below", "private":
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.sr").write_text(GREETER)
        (tmp_path / name / "a.csv").write_text("x\n1\n2\n")
        (tmp_path / name / "a.txt").write_text("PRIVATE\n")
        Machine().save(tmp_path / name / "a.snapshot")
    (tmp_path / "given/out").symlink_to(tmp_path / "private")
    (tmp_path / "given/in").symlink_to("below")
    return tmp_path / "given"


def ways_out(folder, suffix):
    name = f"a.{suffix}"
    (folder / f"link.{suffix}").symlink_to(f"../private/{name}")
    return [
        *(f"../private/{name}", f"..\\private\\{name}", f"below/../../private/{name}"),
        *(f"link.{suffix}", f"out/{name}", f"out\\{name}", f"out/../private/{name}"),
        str(folder.parent / "private" / name),
    ]


def naming(folder, key, name):
    return write(folder, key.replace("FILE", json.dumps(name)))


@pytest.mark.parametrize(("key", "suffix"), KEYS)
def test_no_key_reaches_out_of_the_folder(folder, key, suffix):
    for name in ways_out(folder, suffix):
        path = naming(folder, key, name)
        assert len(open_scenario(path).inputs) == 2
        with pytest.raises(InputError, match=r"line 2: .*leads out of the scenario's folder"):
            open_scenario(path, confine=True)
    for place in "", "below/", "in/", "below/../":
        path = naming(folder, key, f"{place}a.{suffix}")
        assert len(open_scenario(path, confine=True).inputs) == 2


def test_nor_does_a_transcript_or_a_file_that_is_not_there(folder):
    cases = [("check.transcript = FILE", name) for name in ways_out(folder, "txt")]
    for key, name in *cases, ("reader = FILE", "../private/missing"):
        with pytest.raises(InputError, match="leads out"):
            run_scenario(naming(folder, key, name), confine=True)


def test_links_that_no_key_names(folder):
    (folder / "a.sym").symlink_to("../private/a.txt")
    with pytest.raises(InputError, match=r"a\.sym: .* not a link"):
        open_scenario(write(folder, "tapes = ['a.csv']"), confine=True)
    (folder / "link.toml").symlink_to("../private/a.txt")
    with pytest.raises(InputError, match="is a link that leads out"):
        open_scenario(folder / "link.toml", confine=True)


def test_limits_may_be_lowered_but_not_raised(folder):
    path = write(
        folder, HALVING + "limits = { instructions = 1e15, host_seconds = 1e6, seconds = 5 }"
    )
    assert open_scenario(path).limits.host_seconds == 1e6
    confined = open_scenario(path, confine=True)
    assert confined.limits == Limits(seconds=5)
    assert with_package(confined, str(folder.parent / "private/a.sr")).limits == confined.limits


@pytest.mark.parametrize(
    "command",
    ["regress", "regress --list", "compare", "sweep --set model=800", "console --scenario"],
)
def test_every_command_that_takes_a_scenario_can_confine_it(cli, folder, command):
    path = write(folder, "reader = '../private/a.txt'")
    result = cli(*command.split(), path, "--confine", stdin="")
    assert result.exit_code == 2 and "leads out" in result.stderr


def test_a_sweep_keeps_each_run_confined(cli, folder):
    path = write(folder, GREET + "limits.instructions = 99")
    result = cli("sweep", path, "--confine", "--set", "reader='a.txt','../private/a.txt'")
    assert result.exit_code == 2 and "leads out" in result.stderr


@pytest.mark.parametrize("name", ["link.txt", "dangling.txt", "in/a.txt", "in/new.txt"])
def test_update_never_writes_through_a_link(cli, folder, name):
    (folder / "link.txt").symlink_to("a.csv")
    (folder / "dangling.txt").symlink_to("new.sh")
    path = write(folder, GREET + f"check.transcript = '{name}'")
    before = {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}
    result = cli("regress", path, "--update")
    assert result.exit_code == 2 and "never writes through" in result.stderr
    assert before == {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_update_works_in_a_folder_that_the_user_reaches_by_a_link(cli, folder):
    write(folder / "below", GREET + "check.transcript = 'a.txt'")
    assert cli("regress", folder / "in/test.toml", "--update").exit_code == 0
    assert (folder / "below/a.txt").read_text() == "HI\n"
