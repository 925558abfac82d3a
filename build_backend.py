"""The build's backend: that of setuptools, which also asks for a compiler where there is none.

The compiler is the one that `CC` names; or else Python's own, or a GCC or Clang on the PATH; or
else the Clang within the package `ziglang`. setup.py compiles with it.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

ZIG_REQUIREMENT = "ziglang~=0.17.1"
ZIG = [sys.executable, "-m", "ziglang", "cc"]
_ZIG_ON_WINDOWS = {"win-amd64": "x86_64", "win-arm64": "aarch64", "win32": "x86"}
_PROBE = """#include <Python.h>
PyObject *probe(void) { void *next = &&end; goto *next; end: return PyLong_FromLong(__GNUC__); }
"""


class Target(NamedTuple):
    """The Python that is to load the modules."""

    platform: str = sysconfig.get_platform()
    headers: str = sysconfig.get_path("include")
    # Only Windows links to one.
    library: str = f"{sys.base_prefix}/libs/python{sysconfig.get_config_var('VERSION')}.lib"


def module_command(compiler: list[str], source: str, module: str, target: Target) -> list[str]:
    """Compiles and links at once, without Python's own flags, which may suit only its compiler."""
    flags = ["-shared", "-fwrapv", "-DNDEBUG", f"-I{target.headers}", source, "-o", module]
    if target.platform in _ZIG_ON_WINDOWS:
        flags += [target.library] + ["-DMS_WIN64"] * (target.platform != "win32")
        if compiler == ZIG:
            flags += ["-target", f"{_ZIG_ON_WINDOWS[target.platform]}-windows-gnu"]
        elif not is_clang(compiler):  # Python does not look for MinGW's libraries on the PATH
            flags += ["-static"]
    elif target.platform.startswith("macos"):
        flags += ["-undefined", "dynamic_lookup"]
    else:
        flags += ["-fPIC"]
    # Zig would use every instruction of this very processor, and spend time on debugging tables.
    return [*compiler, *flags, *(["-mcpu=baseline", "-s"] if compiler == ZIG else [])]


def optimisation(compiler: list[str], *, threaded: bool) -> list[str]:
    """The threaded loop has some 2,500 labels, on which -O2 is slow and gains nothing."""
    if not threaded:
        # Fused multiply-adds would make compiled and interpreted results differ in the last bit.
        return ["-O2", "-g0", "-ffp-contract=off"]
    if is_clang(compiler):
        # Zig turns a plain -O1 into -O2. Either that, or giving each handler its own jump to the
        # next, would take Clang many minutes.
        flags = ["-O1", "-Xclang", "-O1", "-g0", "-mllvm", "-disable-early-taildup"]
        return flags + ["-mllvm", "-disable-block-placement"] * (compiler == ZIG)  # slow, no gain
    # GCC does that quickly, if asked. The four other passes take half of its time, for nothing.
    idle_passes = ["-fno-tree-pta", "-fno-tree-fre", "-fno-if-conversion2", "-fno-cprop-registers"]
    return ["-O1", "-g0", "-fexpensive-optimizations", *idle_passes]


def is_clang(compiler: list[str]) -> bool:
    return b"clang" in subprocess.run([*compiler, "--version"], capture_output=True).stdout


def own_compiler() -> list[str]:
    """What setuptools would use. On Windows that is MSVC, which has no such command."""
    if sys.platform == "win32":
        return []
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")


def find_compiler() -> list[str] | None:
    """The first that can build a module in GNU C. One may be there and lack headers or a linker."""
    if named := os.environ.get("CC"):
        candidates = [own_compiler() or [named]]
    else:
        candidates = [own_compiler(), ["gcc"], ["clang"], ["cc"]]
        candidates += [ZIG] if find_spec("ziglang") else []
    with TemporaryDirectory() as folder:
        Path(source := f"{folder}/probe.c").write_text(_PROBE, encoding="ascii")
        for compiler in filter(None, candidates):
            try:
                command = module_command(compiler, source, f"{folder}/probe.so", Target())
                if subprocess.run(command, capture_output=True).returncode == 0:
                    return compiler
            except OSError:
                continue
    return None


def compiler_requirements() -> list[str]:
    if os.environ.get("CC") or not Path(Target().headers, "Python.h").exists() or find_compiler():
        return []
    # A requirement that cannot be met would end the installation, so pip tries it first. It has
    # hidden itself from the build by means of PYTHONPATH.
    pip = [sys.executable, "-E", "-m", "pip"]
    if subprocess.run([*pip, "--version"], capture_output=True).returncode != 0:  # as with uv
        return [ZIG_REQUIREMENT] if sys.platform in ("linux", "darwin", "win32") else []
    trial = ["install", "--dry-run", "--ignore-installed", "--only-binary=:all:", "--retries=1"]
    return [] if subprocess.run([*pip, *trial, ZIG_REQUIREMENT]).returncode else [ZIG_REQUIREMENT]


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    return [*build_meta.get_requires_for_build_wheel(config_settings), *compiler_requirements()]


get_requires_for_build_editable = get_requires_for_build_wheel
