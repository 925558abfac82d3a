"""Finding scenarios: by a built-in name, as a file, or all that a folder holds."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from nova.builtin import scenario_paths
from nova.errors import InputError
from nova.files import PathLike
from nova.text import suggestion

if TYPE_CHECKING:
    from nova.lab.scenario.definition import Scenario

SUFFIX = ".toml"
_OTHER_TOOLS = {"pyproject.toml", "ruff.toml", "uv.toml", "pixi.toml", "Cargo.toml"}


def built_in_names() -> list[str]:
    """The thesis's examples come first: they are where a newcomer should begin."""
    return sorted(scenario_paths(), key=lambda name: not name.startswith("example"))


def built_in() -> list["Scenario"]:
    return [open_scenario(name) for name in built_in_names()]


def is_scenario(name: str) -> bool:
    """As opposed to a data file. A near miss of a built-in name counts, to get a suggestion."""
    names = scenario_paths()
    is_misspelt = not Path(name).suffix and not os.path.lexists(name) and suggestion(name, names)
    return name.lower().endswith(SUFFIX) or name in names or bool(is_misspelt)


def open_scenario(source: PathLike, *, confine: bool = False) -> "Scenario":
    """A built-in name wins over a file of that name."""
    from nova.lab.scenario.definition import read_scenario
    from nova.lab.scenario.document import read_document

    names = scenario_paths()
    if isinstance(source, str) and source in names:
        document = read_document(names[source])
        document.name = names[source].name
        return read_scenario(document, source)
    name = os.fspath(source)
    if not os.path.lexists(name):
        hint = suggestion(name, [*names, *_neighbours(name)])
        raise InputError(f"{name}: no such file or built-in scenario{hint}")
    if Path(name).is_dir() and not any(_in_folder(name)):
        raise InputError(f"{name}: no scenario was found: the folder has no {SUFFIX} file")
    return read_scenario(read_document(source, confined=confine), name)


def _neighbours(name: str) -> list[str]:
    return [name + SUFFIX] if os.path.lexists(name + SUFFIX) else []


def find(sources: Iterable[str]) -> list[str]:
    """Each folder gives way to the scenarios in and below it. A file is listed only once."""
    names = scenario_paths()
    found: dict[str, str] = {}
    for source in sources:
        is_folder = source not in names and os.path.isdir(source)  # noqa: PTH112 (never raises)
        # An empty folder stays in the list, to be reported among the others.
        for name in (is_folder and sorted(_in_folder(source))) or [source]:
            found.setdefault(os.path.realpath(names.get(name, name)), name)
    return list(found.values())


def _in_folder(folder: str) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in files:
            if name.lower().endswith(SUFFIX) and name[0] != "." and name not in _OTHER_TOOLS:
                yield str(Path(parent, name))
