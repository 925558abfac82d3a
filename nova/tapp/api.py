"""`nova.identify`: the command of that name, for programs. docs/api.md is its manual."""

import json
import os
from contextlib import ExitStack
from dataclasses import fields
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from estimators.findings import Finding
from estimators.linear import LinearModel, saved_text
from estimators.tapp.words import Floats
from nova.data.formats.arrays import LAYOUT, as_file, columns_of
from nova.data.layout.names import NUMBERS, Columns
from nova.data.options import DataOptions
from nova.errors import InputError
from nova.files import NamedPath, PathLike, check_outputs, write_file
from nova.plots import check_plot, save_plot
from nova.tapp.diagnosis import Diagnosis
from nova.tapp.figure import draw_identification
from nova.tapp.identifying import identify_files, named_model
from nova.tapp.report import as_json_object, as_text
from nova.tapp.request import ENGINES, IdentifyRequest
from nova.text import json_text, suggestion

_SYNONYMS = {
    "output": "states",
    "outputs": "states",
    "regressors": "inputs",
    "intercept": "constant",
}
_OF_THE_DATA = [each.name for each in fields(DataOptions) if each.name != "warn"]
_OF_THE_REQUEST = [each.name for each in fields(IdentifyRequest) if each.name != "time_unit"]


class Identified:
    """The result of `nova.identify`. `print` gives the command's text."""

    def __init__(self, diagnosis: Diagnosis, of_the_data: list[Finding]) -> None:
        self._diagnosis: Diagnosis | None = diagnosis
        self._text = as_text(diagnosis)
        self._entries = entries = as_json_object(diagnosis)
        self.phi: Floats = np.array(entries["phi"])
        self.delta: Floats = np.array(entries["delta"])
        self.constant: Floats | None = entries.get("constant")
        self.words: list[str] | None = entries.get("words")
        self.model: LinearModel = named_model(diagnosis)
        self.findings = (*of_the_data, *diagnosis.findings)
        self.verdict, self.reason = entries["verdict"], entries["reason"]
        self.fit: dict[str, float | None] = next(iter(entries["fit"].values()))["outputs"]
        self.validation: dict[str, float | None] | None = entries.get("validation", {}).get(
            "outputs"
        )

    def __repr__(self) -> str:
        return f"<Identified: {self.verdict}, {self.model!r}>"

    def __str__(self) -> str:
        return self._text

    def __getstate__(self) -> dict[str, Any]:
        """The samples lie in a temporary file, so a copy has all but them."""
        return vars(self) | {"_diagnosis": None}

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(json.loads(json_text(self._entries)))

    def plot(self, path: PathLike) -> None:
        if self._diagnosis is None:
            raise InputError("a copy of a result has no samples to draw")
        save_plot(path, partial(draw_identification, self._diagnosis))


def identify(
    data: Any,
    states: Columns | None = None,
    inputs: Columns | None = None,
    *,
    save: PathLike | None = None,
    plot: PathLike | None = None,
    **options: Any,
) -> Identified:
    """Estimate a model on the Nova, as `nova identify` does. The keywords are its options.

    `data` is a path, a DataFrame, a mapping of names to arrays, or a list of such experiments.

    >>> result = identify("examples/kiln.csv", ["temp"], ["power"], constant=True, engine="exact")
    >>> result.phi.shape, result.model.inputs
    ((1, 1), ('power',))
    """
    options = {"states": states, "inputs": inputs} | {
        _SYNONYMS.get(k, k): v for k, v in options.items()
    }
    known = [*_OF_THE_REQUEST, *_OF_THE_DATA]
    for name in options.keys() - known:
        raise TypeError(f"identify() has no option {name!r}{suggestion(name, known)}")
    found: list[Finding] = []
    reading: dict[str, Any] = {name: options.pop(name) for name in _OF_THE_DATA if name in options}
    with ExitStack() as stack:
        sources = _Sources(stack)
        many = isinstance(data, list | tuple)
        files = [
            sources.file(each, f"data[{i}]" if many else "data")
            for i, each in enumerate(data if many else [data])
        ]
        request = _request(options, sources)
        check_outputs(
            [save, plot], [*files, request.prior, request.package, request.validation_file]
        )
        if plot is not None:
            check_plot(plot)
        if sources.are_all_held:
            reading = {**LAYOUT, **reading}
        diagnosis = identify_files(files, request, DataOptions(**reading, warn=found.append))
    result = Identified(diagnosis, found)
    if save is not None:
        write_file(save, saved_text(result.model))
    if plot is not None:
        result.plot(plot)
    return result


class _Sources:
    """Paths as they are, and temporary files for all that a program holds."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self.are_all_held = stack, True
        self._labels: list[Any] = []  # of the first table

    def file(self, data: Any, name: str) -> Any:
        if isinstance(data, str | os.PathLike):
            self.are_all_held = False
            return os.fspath(data)
        columns = columns_of(data, name)
        self._labels = self._labels or [label for label, _ in columns]
        return self._stack.enter_context(as_file(columns, name))

    def prior(self, prior: Any) -> Any:
        if isinstance(prior, str | os.PathLike):
            return os.fspath(prior)
        path = Path(self._stack.enter_context(TemporaryDirectory()), "prior.json")
        path.write_text(json_text(prior.to_json() if isinstance(prior, Identified) else prior))
        return NamedPath(path, "the prior")

    def columns(self, wanted: Any) -> Any:
        """A label such as 0 is a name, and no column's number. A list is never cut at commas."""
        if isinstance(wanted, str) and wanted not in self._labels:
            return wanted
        items = [wanted] if isinstance(wanted, str | Integral) else list(wanted)
        numbered = [x for x in items if x in self._labels and NUMBERS.fullmatch(str(x))]
        return [self._labels.index(x) + 1 if x in numbered else x for x in items] or None


def _request(options: dict[str, Any], sources: _Sources) -> IdentifyRequest:
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"states", "inputs", "variance_column"}:
        given[name] = sources.columns(given[name])
    for name in given.keys() & {"forgetting", "threshold", "variance", "period"}:
        if not isinstance(given[name], Real):
            raise InputError(f"{name} must be a number, not {given[name]!r:.40}")
    for name in given.keys() & {"p0", "prefilter"}:
        given[name] = ",".join(map(str, np.ravel(given[name]).tolist()))
    if "package" in given:
        given["package"] = os.fspath(given["package"])
    if "prior" in given:
        given["prior"] = sources.prior(given["prior"])
    if "validate" in given and not isinstance(given["validate"], Real):
        given["validate"] = sources.file(given["validate"], "validate")
    if given.get("engine", ENGINES[0]) not in ENGINES:
        raise InputError(f"the engine is one of {', '.join(ENGINES)}, not {given['engine']!r}")
    return IdentifyRequest(**given)
