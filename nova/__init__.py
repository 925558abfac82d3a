"""A Data General Nova, with the tapes of R. J. Tapp's 1972 identification package."""

from typing import TYPE_CHECKING

from nova.errors import InputError, NovaError, RunError
from nova.lazy import lazy_names

if TYPE_CHECKING:
    from nova.machine.machine import Machine
    from nova.machine.stop import Reason, Stop
    from nova.models.simulation import load_model
    from nova.tapp.api import Identified, identify

__all__ = [
    "Identified",
    "InputError",
    "Machine",
    "NovaError",
    "Reason",
    "RunError",
    "Stop",
    "identify",
    "load_model",
]
__version__ = "0.1.0"

if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "Machine": "machine.machine",
            "Reason": "machine.stop",
            "Stop": "machine.stop",
            "Identified": "tapp.api",
            "identify": "tapp.api",
            "load_model": "models.simulation",
        },
    )
