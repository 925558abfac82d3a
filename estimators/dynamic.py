"""The four methods on raw samples of a dynamic plant."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import Array, as_array
from estimators.common import Track, forgetting_factor
from estimators.instruments import Auxiliary
from estimators.models import ArxModel, ContinuousModel, DynamicModel, RowStream
from estimators.robust import MethodEstimator


class DynamicEstimator(MethodEstimator):
    """`RecursiveEstimator` for an `ArxModel` or a `ContinuousModel`, given y and u.

    Every method is least squares for its first `warmup` rows. After them "iv" and "iv-la" make
    their own instruments, by simulating the model found so far. If `auxiliary` holds stable
    parameters, such as those of an earlier pass, they simulate those from the first row on.
    """

    # The inputs that are still on their way through a dead time.
    _pending: Sequence[Array] = ()

    def __init__(
        self,
        model: DynamicModel,
        *,
        method: str = "ls",
        forgetting: float = 1.0,
        floor: float | None = None,
        warmup: int | None = None,
        prior_mean: ArrayLike | None = None,
        prior_covariance: ArrayLike | None = None,
        auxiliary: ArrayLike | None = None,
    ) -> None:
        if not isinstance(model, DynamicModel):
            raise ValueError(f"model must be an ArxModel or a ContinuousModel, not {model!r:.40}")
        # Rows within one span of the integral filter share their noise.
        overlap = model.order * model.horizon if isinstance(model, ContinuousModel) else 0
        if warmup is None:
            warmup = max(100, 20 * model.parameters, 4 * overlap)
        if overlap:  # a short filter's errors cancel over many spans, if they are remembered
            overlap = max(overlap, round(1 / max(0.01, 1 - forgetting_factor(forgetting))))
        elif isinstance(model, ArxModel) and method in ("iv", "iv-la"):
            overlap = 10 + 2 * model.na  # noise on y stays in the errors for na rows, if white
        super().__init__(
            model.parameters,
            method,
            None,
            forgetting,
            floor,
            warmup,
            prior_mean,
            prior_covariance,
            overlap,
        )
        self._stream = RowStream(model)
        self._auxiliary = None
        self.restart()
        if self._recursion.instruments:
            if not any(term.input is not None for term in model.terms):
                raise ValueError(f"method {method!r} needs an input to make instruments from")
            # A prior would be forgotten along with the warm-up.
            handover = 2 * int(warmup) if prior_covariance is None else 0
            given = np.empty(0)
            if auxiliary is not None:
                given = as_array("auxiliary", auxiliary, (model.parameters,)).copy()
            self._auxiliary = Auxiliary(model, handover, given)
        elif auxiliary is not None:
            raise ValueError(f"method {method!r} takes no auxiliary model; use 'iv' or 'iv-la'")

    @property
    def model(self) -> DynamicModel:
        return self._stream.model

    @property
    def instrumented_rows(self) -> int:
        """Rows taken with instruments. It stays 0 until an estimate is stable."""
        return self._auxiliary.instrumented_rows if self._auxiliary else 0

    @property
    def resets(self) -> int:
        """How often the simulation ran away and was started again."""
        return self._auxiliary.resets if self._auxiliary else 0

    def restart(self) -> None:
        """Begin another experiment: the estimate stays, and no row spans the break."""
        model = self.model
        self._stream = RowStream(model)
        if isinstance(model, ContinuousModel) and any(model.delays):
            self._pending = [np.zeros(round(delay)) for delay in model.delays]

    def update(self, y: ArrayLike, u: ArrayLike | None = None, *, path: bool = False) -> Track:
        """Take the next samples. The first `model.history` of a record give no row."""
        y, u = self.model.samples(y, u)
        h, z = self._stream.feed(y, u)
        errors = np.empty(len(z))
        estimates = np.empty((len(z) if path else 0, h.shape[1]))
        if self._auxiliary:
            self._auxiliary.run(self._recursion, y, self._arriving(u), h, z, errors, estimates)
        else:
            self._recursion.run(h, z, h, errors, estimates)
        return Track(errors, estimates if path else None)

    def _arriving(self, u: Array) -> Array:
        if not self._pending:
            return u
        queues = [np.append(*pair) for pair in zip(self._pending, u.T, strict=True)]
        self._pending = [queue[len(u) :] for queue in queues]
        return np.column_stack([queue[: len(u)] for queue in queues])
