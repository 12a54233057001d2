"""What checks and claims return. The terminal, the JSON, the report and pytest all read these."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dynmaps.derivation import Derivation


class Evidence(StrEnum):
    """How a result is known."""

    PROVED = "proved"  # by exact algebra
    CERTIFIED = "certified"  # by ball arithmetic
    CROSS_CHECKED = "cross-checked"  # two independent computations agree
    ESTIMATED = "estimated"  # from samples


class Verdict(StrEnum):
    """What became of a paper's claim."""

    REPRODUCED = "reproduced"
    PARTLY = "partly"
    NOT_REPRODUCED = "not reproduced"

    @classmethod
    def of(cls, *criteria: bool) -> Verdict:
        """Judge a claim by whether all, some or none of its criteria are met."""
        if not any(criteria):
            return cls.NOT_REPRODUCED
        return cls.REPRODUCED if all(criteria) else cls.PARTLY


@dataclass(frozen=True, kw_only=True)
class Bound:
    """The closed range in which a measured value passes. NaN never does."""

    at_least: float = -math.inf
    at_most: float = math.inf

    def __contains__(self, value: float) -> bool:
        return bool(self.at_least <= value <= self.at_most)

    def __str__(self) -> str:
        if self.at_least == self.at_most:
            return f"= {self.at_most:g}"
        if self.at_least == -math.inf:
            return f"≤ {self.at_most:g}"
        if self.at_most == math.inf:
            return f"≥ {self.at_least:g}"
        return f"{self.at_least:g} to {self.at_most:g}"


NO_FAULTS = Bound(at_least=0, at_most=0)


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A figure, its caption, and the name of the file it is saved under.

    Pictures travel between processes, so the figure must pickle: no lambdas as formatters.
    """

    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True, kw_only=True)
class Check:
    """A statement about pulsemap or a theory, with the number that decides it.

    Attributes
    ----------
    name
        ``suite.what``, as ``pulsemap verify`` takes it.
    statement
        One sentence that is true if the check passes.
    quantity
        What `measured` is, with its unit.
    details
        How it was measured, and anything else a reader should know.
    """

    name: str
    statement: str
    evidence: Evidence
    quantity: str
    measured: float
    tolerance: Bound
    details: str = ""
    pictures: tuple[Picture, ...] = ()
    derivation: Derivation | None = None

    @property
    def passed(self) -> bool:
        """Whether the measured value is within the tolerance."""
        return self.measured in self.tolerance


@dataclass(frozen=True)
class Measure:
    """A quantity, with its unit in the label, and its value for each seed."""

    label: str
    values: tuple[float, ...]

    @classmethod
    def of(cls, label: str, values: Iterable[float]) -> Measure:
        """Collect one value per seed; NaN stands for a seed in which it does not exist."""
        return cls(label, tuple(float(value) for value in values))

    @property
    def known(self) -> list[float]:
        """The values that exist."""
        return [value for value in self.values if not math.isnan(value)]

    @property
    def mean(self) -> float:
        """The mean of the values that exist."""
        return fmean(self.known) if self.known else math.nan

    @property
    def mean_of_all(self) -> float:
        """The mean, or NaN, which meets no criterion, if some seed has no value."""
        return fmean(self.values)

    def __str__(self) -> str:
        known = self.known
        if not known:
            return "undefined"
        text = format_number(self.mean)
        if min(known) < max(known):
            text += f" ({format_number(min(known))} to {format_number(max(known))})"
        if len(known) < len(self.values):
            text += f" in {len(known)} of {len(self.values)} seeds"
        return text


@dataclass(frozen=True, kw_only=True)
class Claim:
    """What a paper says, and what was found. A claim that fails is a finding, not a fault.

    Attributes
    ----------
    statement
        The paper's claim, in our words.
    criterion
        The rule by which the verdict follows from the measures.
    measures
        The first is the headline.
    controls
        The same quantities with the supposed cause taken away.
    """

    paper: str
    name: str
    statement: str
    criterion: str
    verdict: Verdict
    measures: tuple[Measure, ...]
    controls: tuple[Measure, ...] = ()
    details: str = ""
    pictures: tuple[Picture, ...] = ()

    @property
    def measured(self) -> float:
        """The headline value, as a mean over seeds."""
        return self.measures[0].mean


Record = Check | Claim


@dataclass(frozen=True, kw_only=True, repr=False)
class Section:
    """The records of one suite or one paper."""

    name: str
    title: str
    records: tuple[Record, ...]

    @property
    def checks(self) -> list[Check]:
        """The records that can fail."""
        return [record for record in self.records if isinstance(record, Check)]

    @property
    def claims(self) -> list[Claim]:
        """The records that judge a paper."""
        return [record for record in self.records if isinstance(record, Claim)]

    def __repr__(self) -> str:
        lines = [self.title]
        for check in self.checks:
            value = f"{format_number(check.measured)}, tolerance {check.tolerance}"
            lines.append(f"  {check.name}: {'passed' if check.passed else 'FAILED'} ({value})")
        lines += [f"  {claim.name}: {claim.verdict}, {claim.measures[0]}" for claim in self.claims]
        return "\n".join(lines)


def format_number(value: float) -> str:
    """Show counts in full and everything else to three significant digits."""
    if math.isnan(value):
        return "undefined"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"
