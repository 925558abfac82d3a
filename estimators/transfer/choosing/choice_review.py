"""The doubts that belong to a model that was searched for, beyond those of any fit."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.transfer.checking.cross_validation import Contender, why_uncertain
from estimators.transfer.checking.review import poor_fit
from estimators.transfer.choosing.closed_loop import feedback_doubt
from estimators.transfer.choosing.drift import hidden_mode_doubt
from estimators.transfer.record import Measurements
from estimators.transfer.result import TransferFit
from estimators.transfer.structures import DiscreteStructure


def reviewed_choice(
    fit: TransferFit, record: Measurements, names: Sequence[str], controlled: bool
) -> TransferFit:
    """`controlled` tells whether an input reacts at once to the output."""
    assert isinstance(fit.structure, DiscreteStructure)
    chosen = Contender(fit.structure, record, fit.a[1:].copy() if fit.method == "oe" else None)
    doubts = dict(fit.doubts)
    # That output error simulates better has been weighed already.
    if doubts.pop("bias", None):
        doubts |= poor_fit(fit.estimation)
    if "feedback" not in doubts:
        doubts |= feedback_doubt(fit, record, names, controlled)
    doubts |= hidden_mode_doubt(fit, record, names)
    if left_out := [name for name, nb in zip(names, chosen.structure.nb, strict=True) if not nb]:
        doubts["idle"] = (
            f"the model leaves out {' and '.join(left_out)}: this record cannot measure that "
            "effect, which need not be zero"
        )
    if reason := why_uncertain(chosen, fit, names):
        doubts["uncertain"] = f"this record does not settle the model: {reason}"
    return replace(fit, doubts=doubts)
