"""The findings that belong to a model that was searched for, beyond those of any fit."""

from collections.abc import Sequence

from estimators.findings import Finding
from estimators.transfer.checking.cross_validation import why_uncertain
from estimators.transfer.checking.review import poor_fit
from estimators.transfer.choosing.closed_loop import absorbed_feedback
from estimators.transfer.choosing.drift import hidden_mode
from estimators.transfer.estimating.candidate import CandidateFit
from estimators.transfer.record import Measurements
from estimators.transfer.result import TransferFit, with_findings
from estimators.transfer.structures import DiscreteStructure


def reviewed_choice(
    fit: TransferFit, record: Measurements, names: Sequence[str], controlled: bool
) -> TransferFit:
    """`controlled` tells whether an input reacts at once to the output."""
    assert isinstance(fit.structure, DiscreteStructure)
    chosen = CandidateFit(fit.structure, record, fit.method, fit.a[1:].copy()).refitted(record)
    # The choice has weighed least squares against output error, so its bias needs no warning.
    found = [each for each in fit.findings if each.kind != "bias"]
    if "bias" in fit.doubts:
        found += poor_fit(fit.estimation)
    if "feedback" not in fit.doubts:
        found += absorbed_feedback(fit, record, names, controlled)
    found += hidden_mode(fit, record, names)
    if left_out := [name for name, nb in zip(names, chosen.structure.nb, strict=True) if not nb]:
        text = (
            f"the model leaves out {' and '.join(left_out)}: this record cannot measure that "
            "effect, which need not be zero"
        )
        found.append(Finding("idle", text))
    if reason := why_uncertain(chosen, fit, names):
        found.append(Finding("uncertain", f"this record does not settle the model: {reason}"))
    return with_findings(fit, found)
