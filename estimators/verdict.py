"""Whether a model is sound, doubtful or unusable. It follows from the kinds of its findings."""

from collections.abc import Iterable
from typing import NamedTuple

from estimators.findings import Finding, Severity

# The first kind that is found is the reason, so a cause comes before its effects. A warning of
# any other kind leaves a model doubtful. A note leaves it sound, and a fault makes it unusable.
_VERDICTS = {
    "spoilt": "unusable",
    "growth": "unusable",
    "unstable": "doubtful",  # but a fault where the simulation runs away
    "no-effect": "unusable",
    "validation": "unusable",
    "undetermined": "doubtful",
    "excitation": "doubtful",
    "offset": "doubtful",
    "feedback": "doubtful",
    "bias": "doubtful",
    "missed-response": "doubtful",
    # These bear on the standard errors, or on single parameters, but not on the response.
    "redundant": "sound",
    "order": "sound",
    "hold": "sound",
    "coloured-residuals": "sound",
    "wrong-variance": "sound",
    "start-variance": "sound",
}
GRADES = ("unusable", "doubtful", "sound")


class Judgement(NamedTuple):
    verdict: str  # one of GRADES
    finding: Finding | None  # the reason, unless the model is sound

    @property
    def reason(self) -> str:
        if self.finding is None:
            return "nothing was found against the gains or the response"
        return str(self.finding).rstrip(".:")


def judgement(findings: Iterable[Finding]) -> Judgement:
    """
    >>> judgement([Finding("spikes", "3 spikes"), Finding("validation", "it fails", "try again")])
    Judgement(verdict='unusable', finding=Finding(kind='validation', ...))
    >>> judgement([Finding("coloured-residuals", "they are not white")]).verdict
    'sound'
    """
    kinds = list(_VERDICTS)

    def rank(finding: Finding) -> tuple[int, int]:
        return GRADES.index(_verdict(finding)), [*kinds, finding.kind].index(finding.kind)

    first = min(findings, key=rank, default=None)
    if first is None or _verdict(first) == "sound":
        return Judgement("sound", None)
    return Judgement(_verdict(first), first)


def _verdict(finding: Finding) -> str:
    by_severity = {Severity.NOTE: "sound", Severity.FAULT: "unusable"}
    return by_severity.get(finding.severity) or _VERDICTS.get(finding.kind, "doubtful")
