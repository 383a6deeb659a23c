"""The sample contract tells the story that the manual relies on."""

import re
import shlex
import sys

import pytest

import flightpath
from tests.samples import ROOT, WECHSEL, wechsel
from tests.surveys import command


@pytest.mark.parametrize(
    ("days", "failed", "unmeasured_km", "not_flown"), [(1, ["20"], 0, 9), (2, ["20"], 0.7, 3), (3, [], 0, 0)]
)
def test_each_evening(tmp_path, monkeypatch, days, failed, unmeasured_km, not_flown):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    result = flightpath.run(wechsel(days), tmp_path, [])
    findings = result.qc_findings[~result.qc_findings.cleared]
    qc = result.summary["qc"]
    assert findings.line[findings.waived != ""].tolist() == ["30", "40", "50"]
    assert findings.line[findings.check == "deviation"].tolist() == failed
    assert (findings.check == "coverage").sum() == not_flown
    assert qc["kilometres"]["unmeasured"] == pytest.approx(unmeasured_km, abs=0.05)
    assert (qc["percent_complete"] == 100) == (days == 3)


@pytest.mark.parametrize("days", [2, 3])
def test_the_third_flight_clears_the_noise_and_the_pulsation(tmp_path, days):
    result = flightpath.run(wechsel(days, magnetics=True), tmp_path, [])
    findings = result.qc_findings[result.qc_findings.check.str.contains("mag|diurnal")]
    assert findings[["line", "flight", "cleared"]].to_numpy().tolist() == [
        ["20", "simulated_01", days == 3],
        ["90", "simulated_02", days == 3],
    ]
    assert findings.length_m.iloc[0] == pytest.approx(750, abs=70)
    assert (result.summary["qc"]["percent_complete"] == 100) == (days == 3)


def test_the_plan_is_what_the_command_in_the_config_lays_out(tmp_path):
    typed = re.search(r"# flightpath (layout .*)", (ROOT / "configs/wechsel.yaml").read_text("utf-8"))[1]
    verb, area, *options = shlex.split(typed)
    assert command(verb, WECHSEL / area, *options, cwd=tmp_path).returncode == 0
    assert (tmp_path / "planned.csv").read_text() == (WECHSEL / "planned.csv").read_text()
