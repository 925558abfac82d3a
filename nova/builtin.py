"""The firmware, tapes and scenarios that ship with the package.

`python -m nova.builtin [NAME...]` assembles firmware/ into tapes/.
"""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# In a wheel the two folders are inside the package; in a checkout they are beside it.
_ROOT = _PACKAGE if (_PACKAGE / "tapes").is_dir() else _PACKAGE.parent
FIRMWARE = _ROOT / "firmware"
TAPES = _ROOT / "tapes"
SCENARIOS = TAPES / "scenarios"
MAP = "map.sr"


def sources(root: Path | None = None) -> dict[str, list[Path]]:
    """The source files of each built-in tape, in the order of assembly. `root` may be a copy."""
    root = root or FIRMWARE
    memory_map = root / MAP
    supplies = [path for path in _listed(root / "supplies", "*") if _parts(path)]
    return {
        **_variants(root, "interpreter"),
        **{name: [memory_map, *parts] for name, parts in _variants(root, "package").items()},
        **{f"supply-{path.stem}": [memory_map, *_parts(path)] for path in supplies},
        **{path.stem: [path] for path in _listed(root, "*.sr") if path != memory_map},
    }


def in_order(paths: Iterable[Path]) -> list[Path]:
    """The memory map, and then the others by name."""
    return sorted(paths, key=lambda path: (path.name != MAP, path.name))


def completions(given: Sequence[Path]) -> dict[str, list[Path]]:
    """If these are some files of a built-in tape, by their names: all its files, with these in it.

    The others come from a copy of firmware/ that the given ones lie in, or else from ours.
    """
    own = {path.name: path for path in given}
    copies = (folder for folder in given[0].resolve().parents[1:3] if (folder / MAP).is_file())
    programs = sources() | sources(next(copies, FIRMWARE))
    parts = {name: {path.name: path for path in paths} for name, paths in programs.items()}
    shared = {name: len(each.keys() & own.keys() - {MAP}) for name, each in parts.items()}
    return {
        name: in_order((parts[name] | own).values())
        for name, count in shared.items()
        if count == max(*shared.values(), 1) and len(own) == len(given)
    }


def _variants(root: Path, base: str) -> dict[str, list[Path]]:
    """A folder such as interpreter-1972 holds only the files that differ from its base's."""
    variants = {}
    for folder in filter(Path.is_dir, _listed(root, f"{base}*")):
        parts = {path.name: path for path in _parts(root / base) + _parts(folder)}
        variants[folder.name] = [parts[name] for name in sorted(parts)]
    return variants


def _parts(program: Path) -> list[Path]:
    return _listed(program, "*.sr") if program.is_dir() else [program] * (program.suffix == ".sr")


def _listed(folder: Path, pattern: str) -> list[Path]:
    """Without hidden files: macOS leaves `.DS_Store` in folders, and `._NAME` beside files."""
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("."))


def tape_paths() -> dict[str, Path]:
    return {path.stem: path for path in _listed(TAPES, "*.ab")}


def scenario_paths() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _listed(SCENARIOS, "*.toml")))


def build(name: str) -> dict[Path, bytes]:
    """What the tape and the symbol table of a built-in name must hold."""
    from nova.asm import assemble_files

    assembly = assemble_files(sources()[name])
    return {
        TAPES / f"{name}.ab": assembly.tape(),
        TAPES / f"{name}.sym": assembly.symbol_table().encode(),
    }


def _rebuild(names: list[str]) -> None:
    from nova.errors import NovaError
    from nova.files import write_file

    try:
        for name in names or sources():
            for path, content in build(name).items():
                write_file(path, content)
    except NovaError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _rebuild(sys.argv[1:])
