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
    """The result of one check for the whole survey.

    `is_set` means that it has a limit, `has_run` that something could be compared with the limit, and `is_complete`
    that this was possible everywhere. If it is not set or not complete, `reason` says why. `figures` has the statistics
    of each of its measures.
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
        """How much was checked, in words, for a check that is not complete."""
        return "partly checked" if self.has_run else "not checked"

    @property
    def status(self) -> str:
        if self.findings:
            return "failed"
        return "passed" if self.is_complete else self.extent

    def as_dict(self) -> dict[str, Any]:
        """The entry in summary.json.

        The figures of the first measure are at the top level. If there are several, each is also given under its name.
        """
        figures = {name: _rounded_figures(statistics) for name, statistics in self.figures.items()}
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


def _rounded_figures(statistics: Statistics | None) -> dict[str, Any]:
    if not statistics:
        return {}
    # Noise is often far under 1.
    decimals = 2 if max(abs(statistics.least), abs(statistics.most)) >= 1 else 4
    return {
        "mean": round(statistics.mean, decimals),
        "min": round(statistics.least, decimals),
        "max": round(statistics.most, decimals),
    }


def result_of(
    check: str,
    table: Mapping[str, Measure],
    limited: Collection[str],
    statistics: Mapping[str, Statistics],
    accounts: Sequence[Account],
    findings: Sequence[Finding],
) -> CheckResult:
    """The result of one check.

    `limited` names the measures that have a limit. `statistics` has an entry for each measure that has values.
    """
    measures = [name for name, measure in table.items() if measure.check == check]
    figures = {name: statistics.get(name) for name in measures}
    unit = table[measures[0]].unit
    count = sum(finding.check == check and finding.is_open for finding in findings)
    limited_measures = [name for name in measures if name in limited]

    def needs(name: str) -> str:
        return table[name if statistics else "gap"].needs

    if not limited_measures:
        reason = "no limit is set" if any(figures.values()) else needs(measures[0])
        return CheckResult(False, False, False, reason, count, 0.0, figures, unit)
    lacking_m = [
        length_of(span for name in limited_measures for span in account.lacking.get(name, ())) for account in accounts
    ]
    lacking_km = round(sum(lacking_m) / 1000, 3)
    absent = [name for name in limited_measures if name not in ("coverage", "segments") and name not in statistics]
    if absent:
        return CheckResult(True, absent != limited_measures, False, needs(absent[0]), count, lacking_km, figures, unit)
    lines = sum(map(bool, lacking_m))
    where = f"on parts of {counted(lines, 'line')}"
    reason = f"it could not be measured {where}" if lines else ""
    if lines and not any(
        without(account.lacking.get(name, ()), account.undecided) for account in accounts for name in limited_measures
    ):
        reason = f"{where}, a stretch beyond the limit runs into one with no data, so its length is unknown"
    return CheckResult(True, True, not lines, reason, count, lacking_km, figures, unit)
