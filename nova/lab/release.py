"""What tells this release of nova from one that might give other results."""

import hashlib
from functools import cache
from pathlib import Path

import estimators
import nova
from nova.builtin import FIRMWARE, TAPES


@cache
def release() -> str:
    """The version, and a digest of the code and tapes: two checkouts may share a version."""
    digest = hashlib.sha256()
    code = [(Path(package.__path__[0]), "py") for package in (nova, estimators)]
    for folder, suffix in *code, (FIRMWARE, "sr"), (TAPES, "ab"):
        for path in sorted(folder.rglob(f"[!.]*.{suffix}"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # as git has it on Windows
    return f"{nova.__version__}+{digest.hexdigest()[:8]}"
