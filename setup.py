"""Compile the hot loops, and put firmware/ and tapes/ inside the `nova` package.

A module is compiled if its first line is a `# cython:` directive. Compiling is optional:
where it fails, the same files are installed to run interpreted. So is the processor's threaded
loop, whose C is generated here: without it, the processor uses its plain loop.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from threading import Lock

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path.cwd()))
import build_backend as backend

SOURCE_PACKAGES = ["nova", "estimators"]
DATA_PACKAGES = {"nova.firmware": "firmware", "nova.tapes": "tapes"}
THREADED_LOOP = "nova.machine.threaded.loop"
SHARED = "estimators._shared"  # Cython's support of arrays, which is then compiled only once


def threaded_source() -> str:
    source, threaded = Path("build/threaded/loop.c"), Path("nova/machine/threaded")
    inputs = [*threaded.glob("*.py"), threaded / "loop.c.in"]
    inputs += [Path("nova/asm/instructions.py"), Path("nova/machine/timing.py")]
    if not source.exists() or any(path.stat().st_mtime > source.stat().st_mtime for path in inputs):
        from nova.machine.threaded.generator import c_source as generate

        source.parent.mkdir(parents=True, exist_ok=True)
        source.with_suffix(".part").write_text(generate(), encoding="utf-8")
        source.with_suffix(".part").replace(source)
    return source.as_posix()


def c_source(extension: Extension) -> str:
    from Cython.Build import cythonize

    if extension.name == THREADED_LOOP:
        return threaded_source()
    shared = SHARED if extension.name.startswith("estimators.") else None
    plain = Extension(extension.name, extension.sources or [SHARED.replace(".", "/") + ".c"])
    options = {"build_dir": "build/cython", "shared_utility_qualified_name": shared, "quiet": True}
    return str(cythonize([plain], **options)[0].sources[0])


class BuildModules(build_ext):
    """Each module is translated in its turn, so that others are being compiled meanwhile."""

    command_name = "build_ext"  # by which setuptools finds its options

    def build_extensions(self) -> None:
        os.environ.setdefault("ZIG_GLOBAL_CACHE_DIR", str(Path(self.build_temp, "zig").resolve()))
        self.gnu_compiler, self.translating = backend.find_compiler(), Lock()
        super().build_extensions()
        # Cython's modules reach into each other's C types, so it is all of them or none.
        modules = [Path(self.get_ext_fullpath(each.name)) for each in self.extensions]
        if not all(module.exists() for module in modules[1:]):
            for module in modules:
                module.unlink(missing_ok=True)

    def build_extension(self, extension: Extension) -> None:
        compiler = self.gnu_compiler
        if not compiler and sys.platform != "win32":  # there, setuptools may yet find MSVC
            self.warn(f"no C compiler works, so {extension.name} is not compiled")
            return
        with self.translating:
            source = c_source(extension)
        is_threaded = extension.name == THREADED_LOOP
        flags = backend.optimisation(compiler, threaded=is_threaded) if compiler else []
        if compiler and extension.name.startswith((SHARED, "nova.machine.devices.")):
            flags.append("-O1")  # they have no loops, and it halves their time to compile
        if compiler is None or compiler == backend.own_compiler():
            extension.sources, extension.extra_compile_args = [source], flags
            super().build_extension(extension)
            return
        # Zig leaves other files beside a module, which must not be installed.
        module = Path(self.get_ext_fullpath(extension.name))
        made = Path(self.build_temp, extension.name, module.name)
        for path in made, module:
            path.parent.mkdir(parents=True, exist_ok=True)
        command = backend.module_command(compiler, source, str(made), backend.Target())
        if subprocess.run(command + flags).returncode == 0:
            shutil.copy(made, module)


def extensions() -> list[Extension]:
    """The threaded loop takes longest, so it comes first."""
    sources = {THREADED_LOOP: [], SHARED: []} | {
        ".".join(path.with_suffix("").parts): [path.as_posix()]
        for package in SOURCE_PACKAGES
        for path in sorted(Path(package).rglob("*.py"))
        if path.read_bytes().startswith(b"# cython:")
    }
    return [Extension(name, paths, optional=True) for name, paths in sources.items()]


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
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildModules},
    options={"build_ext": {"parallel": True}},
)
