"""A result from one of the papers, beside the published one."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from nova.plots import Drawing


@dataclass(frozen=True)
class Claim:
    statement: str  # what the source says, or the limit that we hold it to
    measured: str
    holds: bool
    # False for a remark of the source that the experiment may refute without any fault of ours.
    required: bool = True

    def __str__(self) -> str:
        verdict = "holds" if self.holds else "FAILS" if self.required else "refuted"
        margin = " " * 9
        return "\n".join(
            textwrap.fill(text, 100, initial_indent=lead, subsequent_indent=margin)
            for lead, text in [
                (f"{verdict:<9}", self.statement),
                (margin, f"measured: {self.measured}"),
            ]
        )


@dataclass(frozen=True)
class Report:
    title: str
    body: str  # method and tables, as plain text
    claims: list[Claim]
    data: dict[str, Any]
    draw: Drawing
    bare: bool = False  # whether --json prints `data` with nothing beside it

    @property
    def passed(self) -> bool:
        return all(claim.holds for claim in self.claims if claim.required)

    def as_dict(self) -> dict[str, Any]:
        if self.bare:
            return self.data
        claims = [asdict(claim) for claim in self.claims]
        return {"title": self.title, "passed": self.passed, "claims": claims, **self.data}

    def __str__(self) -> str:
        parts = [self.title, self.body, "\n".join(map(str, self.claims))]
        if any(not (claim.holds or claim.required) for claim in self.claims):
            parts.append("Refuted: the source says so, but the experiment does not bear it out.")
        return "\n\n".join(parts)
