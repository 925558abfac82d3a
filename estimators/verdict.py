"""Whether a model is sound, doubtful or unusable. It follows from the kinds of its findings."""

from collections.abc import Iterable
from typing import NamedTuple

from estimators.findings import Finding, Severity

# The first kind that is found is the reason, so a cause comes before its effects. A warning of
# any other kind leaves a model doubtful, and a note leaves it sound.
_VERDICTS = {
    "spoilt": "unusable",
    "growth": "unusable",
    "runaway": "unusable",
    "no-effect": "unusable",
    "validation": "unusable",
    "undetermined": "doubtful",
    "excitation": "doubtful",
    "offset": "doubtful",
    "feedback": "doubtful",
    "bias": "doubtful",
    # These bear on the standard errors, or on single parameters, but not on the response.
    "redundant": "sound",
    "order": "sound",
    "hold": "sound",
    "coloured-residuals": "sound",
    "contradicted-variance": "sound",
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
        return str(
            Finding(self.finding.kind, self.finding.text.rstrip(".:"), "", self.finding.place)
        )


def judgement(findings: Iterable[Finding]) -> Judgement:
    """
    >>> judgement([Finding("spikes", "3 spikes"), Finding("validation", "it fails", "try again")])
    Judgement(verdict='unusable', finding=Finding(kind='validation', ...))
    >>> judgement([Finding("coloured-residuals", "they are not white")]).verdict
    'sound'
    """
    kinds = list(_VERDICTS)
    against = [
        each
        for each in findings
        if each.severity > Severity.NOTE and _VERDICTS.get(each.kind) != "sound"
    ]
    if not against:
        return Judgement("sound", None)
    first = min(against, key=lambda each: [*kinds, each.kind].index(each.kind))
    return Judgement(_VERDICTS.get(first.kind, "doubtful"), first)
