"""Outputs that drive each other: y(k) = Σ past[i] y(k − 1 − i) + forcing(k)."""

import numpy as np

from estimators.arrays import Array
from estimators.recurrence import orthonormalise, project_out, propagate
from estimators.transfer.record import Indexes


def transition(past: Array) -> Array:
    """The block companion matrix, for a state of the outputs at each lag in turn."""
    order, count = past.shape[:2]
    if not order:
        return np.zeros((count, count))
    return np.vstack([np.hstack(list(past)), np.eye((order - 1) * count, order * count)])


def coupled_response(past: Array, forcing: Array, bounds: Indexes, y: Array | None = None) -> Array:
    """From rest, or from the state in each experiment that best fits `y`.

    In that fit each output counts in units of its own spread.
    """
    matrix, count = transition(past), forcing.shape[1]

    def outputs(pushes: Array) -> Array:
        propagate(matrix, pushes, bounds)
        return pushes[:, :count]

    forced = outputs(np.pad(forcing, ((0, 0), (0, len(matrix) - count))))
    if y is None:
        return forced
    spreads = np.where(y.std(axis=0) > 0, y.std(axis=0), 1.0)
    begins = np.isin(np.arange(len(y)), bounds)
    # A state of one spread in one output, at each lag in turn.
    starts = np.diag(np.resize(spreads, len(matrix)))
    free = np.array([(outputs(np.outer(begins, start)) / spreads).ravel() for start in starts])
    errors = ((y - forced) / spreads).reshape(1, -1)
    orthonormalise(free, bounds * count)
    project_out(free, errors, bounds * count)
    return np.asarray(y - errors.reshape(y.shape) * spreads)
