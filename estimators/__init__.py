"""Recursive estimators: the mathematics, with no emulator in it.

The names below load on first use, so that importing a subpackage costs only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimators.absolute import AbsoluteFit as AbsoluteFit
    from estimators.absolute import least_absolute as least_absolute
    from estimators.absolute import reweighted_absolute as reweighted_absolute
    from estimators.bank import ForgettingBank as ForgettingBank
    from estimators.common import Track as Track
    from estimators.dynamic import DynamicEstimator as DynamicEstimator
    from estimators.equation.fitting import EquationFit as EquationFit
    from estimators.equation.fitting import fit_equation as fit_equation
    from estimators.equation.model import EquationModel as EquationModel
    from estimators.filters import integral_filter as integral_filter
    from estimators.integrators import integrator_rows as integrator_rows
    from estimators.least_squares import RecursiveLeastSquares as RecursiveLeastSquares
    from estimators.linear import LinearModel as LinearModel
    from estimators.models import ArxModel as ArxModel
    from estimators.models import ContinuousModel as ContinuousModel
    from estimators.models import RowStream as RowStream
    from estimators.robust import RecursiveEstimator as RecursiveEstimator
    from estimators.time_varying import TimeVaryingLeastSquares as TimeVaryingLeastSquares
    from estimators.transfer.fitting import fit_model as fit_model
    from estimators.transfer.result import TransferFit as TransferFit

_MODULES = {
    "AbsoluteFit": "absolute",
    "ArxModel": "models",
    "ContinuousModel": "models",
    "DynamicEstimator": "dynamic",
    "EquationFit": "equation.fitting",
    "EquationModel": "equation.model",
    "ForgettingBank": "bank",
    "LinearModel": "linear",
    "RecursiveEstimator": "robust",
    "RecursiveLeastSquares": "least_squares",
    "RowStream": "models",
    "TimeVaryingLeastSquares": "time_varying",
    "Track": "common",
    "TransferFit": "transfer.result",
    "fit_equation": "equation.fitting",
    "fit_model": "transfer.fitting",
    "integral_filter": "filters",
    "integrator_rows": "integrators",
    "least_absolute": "absolute",
    "reweighted_absolute": "absolute",
}


def __dir__() -> list[str]:
    return list(_MODULES)


if not TYPE_CHECKING:
    # Equations need scipy, which `import *` must not load.
    __all__ = [name for name, module in _MODULES.items() if not module.startswith("equation")]

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
