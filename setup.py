"""Compile the hot loops, and put firmware/ and tapes/ inside the `nova` package.

A module is compiled if its first line is a `# cython:` directive. Compiling is optional:
where it fails, the same file is installed to run interpreted. So is the processor's threaded loop,
whose C is generated here: without it, the processor uses its plain loop.
"""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

SOURCE_PACKAGES = ["nova", "estimators"]
DATA_PACKAGES = {"nova.firmware": "firmware", "nova.tapes": "tapes"}
# Fused multiply-adds would make compiled and interpreted results differ in the last bit.
COMPILER_FLAGS = [] if sys.platform == "win32" else ["-O2", "-g0", "-ffp-contract=off"]

THREADED = Path("nova/machine/threaded")


def threaded_flags() -> list[str]:
    """The loop is one function with some 2,000 labels, on which -O2 is slow and gains nothing."""
    if sys.platform == "win32":
        return []
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    if "clang" in subprocess.getoutput(f"{compiler} --version"):
        # Clang would take minutes to give each handler its own jump to the next.
        return ["-O1", "-g0", "-mllvm", "-disable-early-taildup"]
    # GCC does that quickly, if asked. The four other passes take half of its time, for nothing.
    idle_passes = ["-fno-tree-pta", "-fno-tree-fre", "-fno-if-conversion2", "-fno-cprop-registers"]
    return ["-O1", "-g0", "-fexpensive-optimizations", *idle_passes]


def threaded_loop() -> Extension:
    source = Path("build/threaded/loop.c")
    inputs = [*THREADED.glob("*.py"), THREADED / "loop.c.in"]
    inputs += [Path("nova/asm/instructions.py"), Path("nova/machine/timing.py")]
    if not source.exists() or any(path.stat().st_mtime > source.stat().st_mtime for path in inputs):
        sys.path.insert(0, str(Path.cwd()))
        from nova.machine.threaded.generator import c_source

        source.parent.mkdir(parents=True, exist_ok=True)
        source.with_suffix(".part").write_text(c_source(), encoding="utf-8")
        source.with_suffix(".part").replace(source)
    return Extension(
        "nova.machine.threaded.loop",
        [source.as_posix()],
        extra_compile_args=threaded_flags(),
        optional=True,
    )


def hot_modules(package: str, shared: str | None = None) -> list[Extension]:
    """`shared` names a module for Cython's support of arrays, which is then compiled only once."""
    sources = {
        ".".join(path.with_suffix("").parts): path.as_posix()
        for path in sorted(Path(package).rglob("*.py"))
        if path.read_bytes().startswith(b"# cython:")
    }
    if shared:
        sources[shared] = shared.replace(".", "/") + ".c"  # Cython writes it
    extensions = cythonize(
        [
            Extension(name, [path], extra_compile_args=COMPILER_FLAGS)
            for name, path in sources.items()
        ],
        build_dir="build/cython",
        shared_utility_qualified_name=shared,
        quiet=True,
    )
    for extension in extensions:
        extension.optional = True  # cythonize does not carry this over
    return extensions


def data_packages() -> list[str]:
    return [
        ".".join([package, *folder.relative_to(root).parts])
        for package, root in DATA_PACKAGES.items()
        for folder in Path(root).glob("**")
        if folder.is_dir()
    ]


setup(
    packages=find_packages(include=[f"{name}*" for name in SOURCE_PACKAGES]) + data_packages(),
    package_dir=DATA_PACKAGES,
    package_data={"": ["*.sr", "*.ab", "*.sym", "*.toml", "*.txt", "*.csv", "*.tcss", "py.typed"]},
    include_package_data=False,
    ext_modules=[
        threaded_loop(),
        *hot_modules("nova"),
        *hot_modules("estimators", "estimators._shared"),
    ],
    options={"build_ext": {"parallel": True}},
)
