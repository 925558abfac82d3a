"""The commands and examples that the README and docs/ show are run.

Each page has a folder that holds only examples/. In the page's order, a block with `title="NAME"`
is written to that file, a `pycon` block is a doctest, and each `$` line of a `console` block must
exit 0 and print the lines under it, in which `...` stands for anything.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import pytest
from click.testing import CliRunner

from nova import Machine
from nova.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
PLAIN = re.compile(r"""nova (?:[\w ,./:=-]|'[^']*'|"[^"$`\\]*")*""")
# What a newcomer must not meet. Warnings begin with the program's name.
ALARM = re.compile(r"^nova: |failed|warning|caution|spoilt|not white", re.MULTILINE | re.IGNORECASE)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def output_of(command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if os.name != "posix":
        pytest.skip("the manual's commands need a POSIX shell")
    result = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, "PATH": path},
        timeout=120,
    )
    assert result.returncode == 0, f"$ {command}\n{result.stdout}"
    return result.stdout


def quick_output_of(command):
    """One that needs no shell runs in this process, which has loaded the libraries."""
    if not PLAIN.fullmatch(command := command.replace("\\\n", "")):
        return output_of(command)
    result = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    assert result.exit_code == 0, f"$ {command}\n{result.output}"
    return result.output


def run_commands(block, page):
    for command, shown in COMMAND.findall(block):
        output = quick_output_of(command)
        assert page.name != "tutorial.md" or not ALARM.search(output), f"$ {command}\n{output}"
        position = 0
        for piece in filter(None, map(str.strip, re.split(r"\.\.\.|\n", shown))):
            position = output.find(piece, position)
            assert position >= 0, f"$ {command}\nlacks {piece!r}:\n{output}"
            position += len(piece)


def run_python(block, page, names):
    test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    names.update(test.globs)


def has_examples(page):
    return any(kind in ("console", "pycon") for kind, _, _ in BLOCK.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, folder):
    names = {}
    for kind, title, block in BLOCK.findall(page.read_text()):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(block)
        elif kind == "console":
            run_commands(block, page)
        elif kind == "pycon":
            run_python(block, page, names)


def test_the_readmes_commands_run_without_a_warning(folder):
    """All but the first block, which installs."""
    blocks = [text for kind, _, text in BLOCK.findall(PAGES[0].read_text()) if kind == "sh"]
    commands = "".join(blocks[1:]).splitlines()
    assert len(commands) >= 5
    assert "#" not in "".join(blocks)  # pasted into zsh or cmd, a comment becomes arguments
    for command in commands:
        assert not ALARM.search(output := output_of(command)), f"$ {command}\n{output}"


def test_the_example_data_are_what_their_script_prints(folder):
    assert output_of("python examples/kiln.py") == Path("examples/kiln.csv").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in anchors, f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_listed_api_exists():
    rows = re.findall(r"^\| (`.*?) \|(.*)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert len(rows) > 20
    for first, rest in rows:
        names = re.findall(r"`([\w.]+)`", first)
        if names[0].startswith(("nova", "estimators")):
            owner, names = import_module(names[0]), re.findall(r"`(\w+)`", rest)
        else:
            owner = Machine()
        for name in names:
            attrgetter(name)(owner)


def test_the_pages_import_only_the_listed_api():
    rows = re.findall(r"^\| `([\w.]+)` \|(.*)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    listed = {(module, name) for module, rest in rows for name in re.findall(r"`(\w+)`", rest)}
    text = "".join(page.read_text() for page in PAGES)
    imports = re.findall(r"from ((?:nova|estimators)[\w.]*) import (.*)", text)
    used = {(module, name) for module, names in imports for name in names.split(", ")}
    assert used and used - listed == set()


def test_the_architecture_names_files_that_exist():
    names = re.findall(r"`([\w/.-]+\.(?:py|sr|in))`", (ROOT / "docs/architecture.md").read_text())
    folders = [ROOT / name for name in ("nova", "estimators", "firmware", "tests")]
    files = [*ROOT.glob("*.py"), *(file for folder in folders for file in folder.rglob("*.*"))]
    assert names and [name for name in names if not any(f.match(name) for f in files)] == []
