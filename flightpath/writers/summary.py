"""summary.json: what was done, to what, and what came of it."""

from typing import Any

import pyproj

from flightpath import __version__
from flightpath.sensors.model import PlacedFile, PlacedSensor, counts_of
from flightpath.survey.model import Flight, Survey

# Raised when a key is removed or changes its meaning; docs/outputs.md names the version.
FORMAT_VERSION = 1
_REPAIRS = ("spikes", "bridged", "interpolated", "no_position")


def _flight(sections: list[Flight]) -> dict[str, Any]:
    """Of several sections, the noisiest gives the noise and the threshold."""
    noisiest = max(sections, key=lambda one: one.noise_m)
    return {
        "name": noisiest.name,
        "files": [part.file for part in noisiest.recording.parts],
        "positions": sum(one.count for one in sections),
        "lines": sum(len(one.passes) for one in sections),
        **{key: sum(getattr(one.repairs, key) for one in sections) for key in _REPAIRS},
        "threshold_m": noisiest.threshold_m,
        "noise_m": round(noisiest.noise_m, 3),
        "steps": [step._asdict() for one in sections for step in one.repairs.steps],
        "slips": [slip._asdict() for one in sections for slip in one.repairs.slips],
        "drift": noisiest.drift and noisiest.drift.summary,
    }


def _readings(files: list[PlacedFile]) -> dict[str, Any]:
    counts = counts_of(files)
    return {
        "readings": counts.total(),
        "placed": counts.pop("ok", 0),
        "on_lines": sum(file.on_lines for file in files),
        "unplaced": dict(counts),
    }


def _sensor(sensor: PlacedSensor) -> dict[str, Any]:
    files = [
        {"file": file.readings.name, "columns": file.readings.used, "by": file.by, "flights": file.flights}
        | _readings([file])
        for file in sensor.files
    ]
    return _readings(sensor.files) | {"files": files}


def summarise(
    survey: Survey, sensors: list[PlacedSensor], side_inputs: list[dict[str, Any]], sheets: list[dict[str, Any]]
) -> dict[str, Any]:
    grid = survey.frame.grid
    verdict = survey.verdict
    flights = survey.flights
    accuracies = [operation.accuracy_m for operation in survey.operations]
    config = survey.config.model_dump(mode="json")
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "proj_version": pyproj.proj_version_str,
        "config": config | {"grid": grid.name, "despike": config["despike"] or False},
        "inputs": survey.delivery.inputs
        + side_inputs
        + survey.base_inputs
        + [entry for sensor in sensors for entry in sensor.inputs],
        "grid": {"name": grid.name, "title": grid.title},
        "datum_operation": {
            "name": "; ".join(operation.name for operation in survey.operations),
            "accuracy_m": None if None in accuracies else max(filter(None, accuracies), default=0.0),
        },
        "counts": {
            "records_read": survey.delivery.records_read,
            "positions": sum(flight.count for flight in flights),
            "rejected": len(survey.rejected),
            **{key: sum(getattr(flight.repairs, key) for flight in flights) for key in _REPAIRS},
            "steps": sum(len(flight.repairs.steps) for flight in flights),
            "flights": len(survey.whole_flights),
            "lines": len({one.name for flight in flights for one in flight.passes}),
            "checkpoints": sum(len(flight.drift.residuals) for flight in flights if flight.drift),
            "findings": len(verdict.open_findings) if verdict else 0,
            "unchecked": len(verdict.unchecked) if verdict else 0,
            "crossings": len(verdict.crossings) if verdict else 0,
            "reflights": len(verdict.reflights) if verdict else 0,
            "readings": sum(sensor.counts.total() for sensor in sensors),
            "readings_placed": sum(sensor.counts["ok"] for sensor in sensors),
        },
        "qc": {
            "verdict": verdict.headline if verdict else "Not checked",
            "checks": verdict.checks if verdict else {},
            "kilometres": verdict.kilometres if verdict else {},
            "percent_complete": verdict.percent_complete if verdict else None,
            "records": survey.inspection.records,
            "channels": list(survey.config.qc.channels),
            "decisions": [decision.model_dump(exclude_none=True) for decision in survey.assignment.decisions],
        },
        "flights": [_flight(sections) for sections in survey.whole_flights],
        "sensors": {sensor.name: _sensor(sensor) for sensor in sensors},
        "sheets": sheets,
    }
