"""The scores of a model. They use none of the product's own simulation or measures of fit."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from estimators import fit_model
from tests.benchmarks.auto.plants import Plant


class Model(NamedTuple):
    """a y = Σ b u + constant, in rising powers of 1/q. A `TransferFit` has the same members."""

    a: np.ndarray
    b: list[np.ndarray]
    constant: float


def score(case, **options):
    """What is stored of `fit_model` on a `Plant` or a `Record`. A refusal gets the worst scores."""
    known = isinstance(case, Plant)
    try:
        fit = fit_model(case.y, case.u, **options, **(case.options if known else {}))
    except ValueError:
        return {"fit": 0.0, **({"gain": 100.0} if known else {}), "model": "refused", "doubts": []}
    if known:
        scores = {"fit": true_fit(fit, case), "gain": gain_error(fit, case)}
    else:
        scores = {"fit": fresh_fit(fit, case.fresh_y, case.fresh_u)}
    scores = {name: round(value, 2) for name, value in scores.items()}
    return scores | {"model": _described(fit), "doubts": sorted(fit.doubts)}


@np.errstate(all="ignore")
def fresh_fit(model, y, u):
    """The fit of a simulation whose initial state is fitted to the first tenth of `y` alone.

    `u` may begin before `y`. Inputs before its own start are taken to be at their first values.
    """
    forcing = sum(
        np.convolve(np.pad(each, (len(b) - 1, 0), "edge"), b, "valid")[-len(y) :]
        for b, each in zip(model.b, u.T, strict=True)
    )
    errors = y - lfilter([1.0], model.a, forcing + model.constant)
    free = lfilter([1.0], model.a, np.eye(len(y), len(model.a)), axis=0)[:, :-1]
    if not (np.isfinite(errors).all() and np.isfinite(free).all()):
        return 0.0
    tenth = max(len(y) // 10, 1)
    return _percent(errors - free @ np.linalg.lstsq(free[:tenth], errors[:tenth])[0], y.std())


@np.errstate(all="ignore")
def true_fit(model, plant):
    """The fit to the true response to fresh inputs. Both start from rest, without a constant.

    If the inputs have no effect, the error is measured against the spread of the recorded output.
    """
    truth = plant.response(plant.fresh)
    own = sum(lfilter(b, model.a, u) for b, u in zip(model.b, plant.fresh.T, strict=True))
    return _percent(truth - own, truth.std() or plant.y.std())


def gain_error(fit, plant):
    """In per cent of the true gains, up to 100, which a false or a missed integrator gets too."""
    size = np.linalg.norm(plant.gains) or plant.y.std() / plant.u.std(axis=0).mean()
    error = 100 * np.linalg.norm(fit.gains - plant.gains) / size
    return float(np.fmin(error, 100)) if fit.integrating == plant.integrating else 100.0


def _percent(errors, spread):
    return float(np.fmax(100 - 100 * np.sqrt(np.mean(errors**2)) / spread, 0))


def _described(fit):
    """Such as "oe 2 1@3": the method, the order, and each input's terms and delay."""
    terms = [f"{np.count_nonzero(b)}@{np.argmax(b != 0)}" for b in fit.b]
    marks = {"constant": fit.constant, "integrator": fit.integrating, "average": fit.members}
    marks[f"high-pass {fit.high_pass}"] = fit.high_pass
    return " ".join([fit.method, str(len(fit.a) - 1), *terms, *filter(marks.get, marks)])
