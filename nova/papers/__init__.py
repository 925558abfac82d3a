"""The results that `nova reproduce` knows. Each module has `reproduce() -> Report`."""

from importlib import import_module

from nova.errors import InputError
from nova.papers.report import Report
from nova.text import suggestion

SUMMARIES = {
    "table2": "Tapp's Table II, from the firmware",
    "example1": "Tapp: noise-free identification",
    "example2": "Tapp: identification and control together",
    "example3": "Tapp: priors and noise variances",
    "example4": "Tapp: the three filters under noise",
    "cubic": "Tapp, chapter VII: a cubic model, on the firmware",
    "integrators": "Tapp, chapter VII: integrator-augmented rows",
    "time-varying": "Tapp, chapter VII: parameters that move",
    "suspension": "Kozłowski and Kowalczuk: LS, IV, LA and IV-LA",
    "heat": "Kopysov: the heat equation",
    "distillation": "Complex systems: the distillation column",
    "rod": "Masłowski: state and diffusivity of a rod",
}


def reproduce(name: str) -> Report:
    if name not in SUMMARIES:
        hint = suggestion(name, SUMMARIES) or f"; there are {', '.join(SUMMARIES)}"
        raise InputError(f"no result is called {name!r}{hint}")
    folder = f"{__name__}.thesis" if SUMMARIES[name].startswith("Tapp") else __name__
    report: Report = import_module(f"{folder}.{name.replace('-', '_')}").reproduce()
    return report
