"""How each check came out."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from flightpath._utils.wording import counted
from flightpath.qc.checks import Measure
from flightpath.qc.intervals import length_of, without
from flightpath.qc.ledger import Account
from flightpath.qc.model import Finding
from flightpath.qc.profiles import Statistics


class CheckResult(NamedTuple):
    """A check `is_set` if it has a limit, and `has_run` if something could be measured against that.

    It `is_complete` if that was everywhere. If not, or if it is not set, `reason` says why. `figures` has the
    statistics of each of its measures.
    """

    is_set: bool
    has_run: bool
    is_complete: bool
    reason: str
    findings: int
    unmeasured_km: float
    figures: Mapping[str, Statistics | None]
    unit: str

    @property
    def is_unchecked(self) -> bool:
        return self.is_set and not self.is_complete

    @property
    def extent(self) -> str:
        """For a check that is not complete."""
        return "partly checked" if self.has_run else "not checked"

    @property
    def status(self) -> str:
        if self.findings:
            return "failed"
        return "passed" if self.is_complete else self.extent

    def as_dict(self) -> dict[str, Any]:
        """As in summary.json. Of several measures, the first has its figures at the top, and each under its name."""
        figures = {name: _rounded(own) for name, own in self.figures.items()}
        first = next(iter(figures))
        entry = {
            "status": self.status,
            "findings": self.findings,
            "unit": self.unit,
            "is_set": self.is_set,
            "has_run": self.has_run,
            "is_complete": self.is_complete,
            "unmeasured_km": self.unmeasured_km,
        }
        entry |= figures[first]
        if len(figures) > 1:
            entry |= figures
        if self.is_unchecked or not (self.is_set or self.findings):
            entry["reason"] = self.reason
        return entry


def _rounded(own: Statistics | None) -> dict[str, Any]:
    if not own:
        return {}
    # Noise is often far under 1.
    decimals = 2 if max(abs(own.least), abs(own.most)) >= 1 else 4
    return {"mean": round(own.mean, decimals), "min": round(own.least, decimals), "max": round(own.most, decimals)}


def result_of(
    check: str,
    table: Mapping[str, Measure],
    limited: Collection[str],
    statistics: Mapping[str, Statistics],
    accounts: Sequence[Account],
    findings: Sequence[Finding],
) -> CheckResult:
    """`limited` are the measures that have a limit, and `statistics` those of every measure that has values."""
    measures = [name for name, measure in table.items() if measure.check == check]
    figures = {name: statistics.get(name) for name in measures}
    unit = table[measures[0]].unit
    count = sum(found.check == check and found.is_open for found in findings)
    own = [name for name in measures if name in limited]

    def needs(name: str) -> str:
        return table[name if statistics else "gap"].needs

    if not own:
        reason = "no limit is set" if any(figures.values()) else needs(measures[0])
        return CheckResult(False, False, False, reason, count, 0.0, figures, unit)
    lacking_m = [length_of(span for name in own for span in account.lacking.get(name, ())) for account in accounts]
    lacking_km = round(sum(lacking_m) / 1000, 3)
    absent = [name for name in own if name not in ("coverage", "segments") and name not in statistics]
    if absent:
        return CheckResult(True, absent != own, False, needs(absent[0]), count, lacking_km, figures, unit)
    lines = sum(map(bool, lacking_m))
    where = f"on parts of {counted(lines, 'line')}"
    reason = f"it could not be measured {where}" if lines else ""
    if lines and not any(without(one.lacking.get(name, ()), one.undecided) for one in accounts for name in own):
        reason = f"{where}, a stretch beyond the limit runs into one with no data, so its length is unknown"
    return CheckResult(True, True, not lines, reason, count, lacking_km, figures, unit)
