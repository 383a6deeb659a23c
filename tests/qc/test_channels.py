"""Limits on channels and on the base station, zones, and the least segment."""

import gzip

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from flightpath import ConfigError, InputError
from flightpath.qc.signals import chord_departure, noise_envelope
from tests.qc.straight_lines import CLEARANCE, PLAN, TIES, findings, flown, metres, reflights, survey
from tests.surveys import CENTRE, codes, warned

HIGH = (130, 2000, 2700)
NOISE = {"noise": {"limit": 0.05, "over_m": 200}}


def plain_noise(seconds, values, interval_s):
    def size(k):
        is_unbroken = 2 <= k < len(values) - 2 and np.diff(seconds[k - 2 : k + 3]).max() <= 1.5 * interval_s
        return abs(np.dot([1, -4, 6, -4, 1], values[k - 2 : k + 3])) / 16 if is_unbroken else np.nan

    sizes = np.array([size(k) for k in range(len(values))])
    reach_s = max(0.5, 2 * interval_s) + 1e-6
    near = (sizes[np.abs(seconds - moment) <= reach_s] for moment in seconds)
    return np.where(np.isnan(values), np.nan, [np.fmax.reduce(own) for own in near])


def plain_departure(seconds, field_nt, chord_s):
    at = dict(zip(seconds.tolist(), field_nt.tolist(), strict=True))
    departures = []
    for moment, value in at.items():
        starts = [start for start in np.arange(moment - chord_s, moment + 1) if start in at and start + chord_s in at]
        chords = [at[start] + (at[start + chord_s] - at[start]) * (moment - start) / chord_s for start in starts]
        departures.append(max((abs(value - chord) for chord in chords), default=np.nan))
    return np.array(departures)


@pytest.mark.parametrize("interval_s", [1, 0.1, 0.02])
def test_noise_agrees_with_its_definition(interval_s):
    rng = np.random.default_rng(0)
    seconds = interval_s * np.delete(np.arange(900), np.r_[100, 200:203, 400:500, 503:520])
    values = 48_000 + rng.normal(size=len(seconds)) ** 3
    values[[50, 600, 601]] = np.nan
    np.testing.assert_allclose(
        noise_envelope(seconds, values, interval_s), plain_noise(seconds, values, interval_s), atol=1e-9
    )


def test_the_departure_agrees_with_its_definition():
    seconds = np.delete(np.arange(900.0), np.r_[200:230, 400:500, 530:600])
    field_nt = 48_000 + np.random.default_rng(0).normal(size=len(seconds)).cumsum()
    np.testing.assert_allclose(
        chord_departure(seconds, field_nt, 60), plain_departure(seconds, field_nt, 60), atol=1e-9
    )


@pytest.mark.realdata
def test_both_agree_on_a_real_day(shared):
    text = gzip.decompress((shared / "data/base/wic20180829.sec.gz").read_bytes()).decode()
    rows = [row.split() for row in text.splitlines() if row[:4] == "2018"]
    field_nt = np.array([float(row[6]) for row in rows])
    seconds = np.flatnonzero(field_nt < 88_888).astype(float)
    field_nt = field_nt[field_nt < 88_888]
    departure_nt = chord_departure(seconds, field_nt, 60)
    noise_nt = noise_envelope(seconds, field_nt, 1)
    for middle in (1000, 43_000, int(np.nanargmax(departure_nt)) % 86_000):
        own = slice(middle - 400, middle + 400)
        assert np.diff(seconds[own]).max() == 1
        np.testing.assert_allclose(
            departure_nt[own][60:-60], plain_departure(seconds[own], field_nt[own], 60)[60:-60], atol=1e-9
        )
        np.testing.assert_allclose(noise_nt[own][4:-4], plain_noise(seconds[own], field_nt[own], 1)[4:-4], atol=1e-9)


def log(change=lambda along_m, tmi: tmi, hertz=10, days=2, lag_s=0):
    """Readings for all flights. `change` alters those of line 20 on the second day, which is flown at 25 m/s."""
    parts = []
    for day in range(1, days + 1):
        seconds = np.arange(-100 * hertz, 700 * hertz) / hertz
        tmi = 48_000 + seconds / 7 + np.random.default_rng(day).normal(0, 0.005, len(seconds))
        tmi = change(25 * seconds, tmi) if day == 2 else tmi
        stamps = pd.Timestamp(2024, 5, 10 + day, 10) + pd.to_timedelta(seconds + lag_s, "s")
        parts.append(
            pd.DataFrame({"time": stamps.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3], "tmi": tmi.round(4), "mode": "on"})
        )
    return pd.concat(parts)


def between(start_m, end_m, changed):
    return lambda along_m, tmi: np.where((along_m >= start_m) & (along_m < end_m), changed(tmi), tmi)


def noisy(tmi):
    return tmi + np.random.default_rng(0).normal(0, 0.5, len(tmi))


def with_mag(folder, readings, limits, *again, lag_s=0, qc=None, **settings):
    qc = (qc or {}) | ({} if limits is None else {"channels": {"mag.tmi": limits}})
    files = {"mag.csv": readings.to_csv(index=False)} | settings.pop("files", {})
    return survey(
        folder, flown(), *again, qc=qc, files=files, sensors={"mag": {"files": "mag.csv", "lag_s": lag_s}}, **settings
    )


def not_accepted(result):
    return result.stretches.query("verdict != 'accepted'")[["verdict", "checks", "from_m", "to_m"]].to_numpy().tolist()


@pytest.mark.parametrize("lag_s", [0, 4])
def test_noise_fails_where_it_was_measured_until_it_is_flown_again(tmp_path, lag_s):
    readings = log(between(2000, 3000, noisy), days=3, lag_s=lag_s)
    result = with_mag(tmp_path, readings, NOISE, lag_s=lag_s)
    assert not_accepted(result) == [["failed", "mag.tmi noise", approx(1975, abs=25), approx(3025, abs=25)]]
    assert list(reflights(result)) == ["20"]
    assert with_mag(tmp_path, readings, NOISE, flown(start=1500, end=3500), lag_s=lag_s).is_clean


@pytest.mark.parametrize("check", ["noise", "MAG.tmi", "mag.tmi noise", "channels"])
def test_noise_can_be_waived(tmp_path, check):
    waivers = [{"line": 20, "checks": [check], "reason": "Power line"}]
    assert list(metres(with_mag(tmp_path, log(between(2000, 3000, noisy)), NOISE, waivers=waivers))) == ["waived"]


def test_a_quiet_channel_over_a_steep_anomaly_gives_no_finding(tmp_path):
    def anomaly(along_m, tmi):
        return tmi + 3000 * np.exp(-(((along_m - 2500) / 100) ** 2))

    assert with_mag(tmp_path, log(anomaly), {"noise": {"limit": 0.05}}).is_clean


def test_a_held_value_is_judged_at_its_own_rate(tmp_path):
    readings = log(lambda along_m, tmi: tmi + along_m / 5)
    assert with_mag(tmp_path, readings.assign(tmi=readings.tmi.iloc[::5].repeat(5).to_numpy()), NOISE).is_clean


@pytest.mark.parametrize(
    "spoilt", [lambda tmi: np.nan, lambda tmi: -9999, lambda tmi: 48_000.5], ids=["empty", "dummy", "stuck"]
)
def test_a_stretch_without_sound_readings_is_unmeasured_and_listed(tmp_path, spoilt):
    result = with_mag(tmp_path, log(between(2000, 3000, spoilt)), {})
    assert not_accepted(result) == [["unmeasured", "mag.tmi", approx(2000, abs=5), approx(3000, abs=5)]]
    assert list(reflights(result)) == ["20"]


@pytest.mark.parametrize(("missing_m", "is_clean"), [(10, True), (30, False)])
def test_a_gap_is_measured_between_readings_and_not_between_fixes(tmp_path, missing_m, is_clean):
    assert (
        with_mag(tmp_path, log(between(2010, 2010 + missing_m, lambda tmi: np.nan)), {"gap_m": 20}).is_clean == is_clean
    )


def test_one_reading_between_two_fixes_breaks_a_limit(tmp_path):
    result = with_mag(tmp_path, log(between(2010, 2012, lambda tmi: 20_000)), {"min": 45_000, "max": 52_000})
    assert findings(result, "check", "worst") == [["mag.tmi", 20_000]]
    assert "mag.tmi at 20,000 for" in "".join(result.stretches.reason)


@pytest.mark.parametrize("along_m", [2000, 2010, 2012.5, 2037.5])
def test_the_reading_that_fails_is_never_delivered_as_accepted(tmp_path, along_m):
    readings = log(between(along_m, along_m + 1, lambda tmi: 52_001), days=3)
    for again, verdicts in (((), ["failed"]), ((flown(start=1500, end=2500, label=""),), [])):
        with_mag(tmp_path, readings, {"max": 52_000}, *again, products=["final"])
        assert pd.read_csv(tmp_path / "out/final_mag.csv").query("tmi > 52_000").verdict.tolist() == verdicts


def test_a_pass_with_no_values_does_not_replace_one_that_has_them(tmp_path):
    def with_values(records):
        return records.assign(mag_nT=48_000 + np.sin(records.along))

    files = {"flight_1.csv": pd.concat([with_values(flown(k)) for k in PLAN]).to_csv(index=False)}
    result = survey(tmp_path, flown().assign(mag_nT=np.nan), files=files, qc={"channels": ["MAG_NT"]})
    assert (result.is_clean, set(result.stretches.flight)) == (True, {"flight_1"})


def test_a_channel_that_never_changes_has_stuck_unless_it_is_a_state(tmp_path):
    assert survey(tmp_path, flown(), qc={"channels": {"satellites": {"min": 5}}}).is_clean
    assert metres(with_mag(tmp_path, log().assign(tmi=48_000.5), {"min": 45_000}))["unmeasured"] > 14_900


@pytest.mark.parametrize(
    ("name", "message"),
    [("mag.field", 'no channel "mag.field"; the channels are .*mag.tmi'), ("mag.mode", "holds text; .*mag.tmi")],
)
def test_an_unknown_channel_stops_the_run(tmp_path, name, message):
    with pytest.raises(ConfigError, match=message):
        with_mag(tmp_path, log(), None, qc={"channels": {name: {}}})


def test_a_sensor_with_no_limits_is_missed_where_it_was_off(tmp_path):
    readings = log(between(2000, 4000, lambda tmi: np.nan))
    assert warned(
        with_mag(tmp_path, readings.dropna(), None), "2.0 km of the final track has no reading of it, on line 20"
    )
    assert "sensor-off" not in codes(with_mag(tmp_path, log(hertz=1).iloc[::8], None))


def with_base(folder, readings, **limits):
    diurnal = {"files": "base.csv", "limit_nt": 3, "chord_s": 30} | limits
    return survey(folder, flown(), qc={"diurnal": diurnal}, files={"base.csv": readings.to_csv(index=False)})


def test_a_pulsation_fails_what_was_flown_during_it_and_a_drift_does_not(tmp_path):
    assert with_base(tmp_path, log(lambda along_m, tmi: tmi + along_m / 10, hertz=1)).is_clean
    result = with_base(tmp_path, log(between(2500, 2525, lambda tmi: tmi + 3.5), hertz=1))
    ((_, check, from_m, to_m),) = not_accepted(result)
    # The reading is off every chord across it, and so is its neighbour off the chord that ends on it.
    assert (check, from_m, to_m) == ("diurnal", approx(2400, abs=25), approx(2600, abs=25))


@pytest.mark.parametrize("spoilt", [np.nan, 99_999.0, 0])
def test_with_no_base_record_the_line_is_unmeasured(tmp_path, spoilt):
    result = with_base(tmp_path, log(between(2000, 3000, lambda tmi: spoilt), hertz=1))
    assert not_accepted(result) == [["unmeasured", "diurnal", approx(2000, abs=25), approx(3000, abs=25)]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda base: base.assign(time=base.time.str.replace("-05-", "-06-")),
            "base.csv: runs from 2024-06-11.*no flight is of that day",
        ),
        (lambda base: base.assign(time=base.time.str[11:])[:800], "has no date, and the flights are of several days"),
        (lambda base: base.assign(other=base.tmi), "Set qc.diurnal.column to one of tmi, mode, other"),
        (lambda base: base.iloc[::20], "a reading every 20 s, which is too slow for a chord of 30 s"),
    ],
)
def test_a_base_record_that_cannot_serve_stops_the_run(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        with_base(tmp_path, change(log(hertz=1)))


def area(start_m, end_m):
    corners = CENTRE + np.array([start_m + 320j, end_m + 320j, end_m + 480j, start_m + 480j])
    return pd.DataFrame({"easting": corners.real, "northing": corners.imag}).to_csv(index=False)


def zoned(folder, *passes, zones, qc=CLEARANCE):
    files = {"town.csv": area(1990, 2710), "hill.csv": area(2400, 3000)}
    return survey(folder, *passes, files=files, qc=qc | {"zones": zones})


def test_a_zone_replaces_the_keys_that_it_gives(tmp_path):
    town = {"area": "town.csv", "clearance": {"nominal_m": 130}}
    assert zoned(tmp_path, flown(radalt=HIGH), zones=[town]).is_clean
    result = zoned(tmp_path, flown(), zones=[town])
    assert metres(result) == {"failed": approx(730, abs=10)}
    assert "the limit is 110 m, and may be passed for 500 m" in "".join(result.stretches.reason)
    hill = {"area": "hill.csv", "clearance": {"over_m": 100}}
    assert metres(zoned(tmp_path, flown(radalt=HIGH), zones=[town, hill])) == {"failed": approx(330, abs=15)}


def test_a_stretch_counts_across_the_edge_of_a_zone(tmp_path):
    assert not zoned(tmp_path, flown(radalt=HIGH), zones=[{"area": "hill.csv", "clearance": {"limit_m": 30}}]).is_clean


def test_a_limit_that_holds_only_in_a_zone_needs_no_values_outside(tmp_path):
    town = {"area": "town.csv", "clearance": {"nominal_m": 80, "limit_m": 20}}
    assert zoned(tmp_path, flown(radalt=[(np.nan, 0, 1000), (200, 3000, 4000)]), zones=[town], qc={}).is_clean
    assert metres(zoned(tmp_path, flown(radalt=(130, 0, 5000)), zones=[town], qc={})) == {"failed": approx(725, abs=30)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"clearance": {"nominal": 9}}, "in zones, clearance.nominal: is no key"), ({"gap": {}}, "unknown key")],
)
def test_a_zone_with_a_wrong_key_is_refused(tmp_path, keys, message):
    with pytest.raises(ConfigError, match=message):
        zoned(tmp_path, flown(), zones=[{"area": "town.csv"} | keys])


def tied(folder, *again, segments, **settings):
    """Line 20 is too high from 2,600 to 3,300 m, and the ties cross it at 1,010, 2,510 and 4,010 m."""
    qc = CLEARANCE | {"segments": segments}
    first = [flown(tie) for tie in TIES]
    return survey(folder, flown(radalt=(130, 2600, 3300)), *again, first=first, plan=PLAN | TIES, qc=qc, **settings)


def test_a_patch_that_crosses_no_tie_serves_only_if_the_contract_allows_it(tmp_path):
    patch = flown(start=2550, end=3400)
    result = tied(tmp_path, patch, segments={}, reflights={"tie_to_tie": True})
    assert (result.is_clean, "patch-without-tie" in codes(result)) == (True, True)
    assert not tied(tmp_path, patch, segments={"min_ties": 2}).is_clean
    assert not tied(tmp_path, patch, segments={"min_length_m": 925}).is_clean


@pytest.mark.parametrize(
    ("segments", "listed"),
    [
        ({"min_ties": 1}, [2510, 4010]),
        ({"min_ties": 2}, [2510, 5000]),
        ({"min_length_m": 2000}, [2585, 5000]),
        ({"min_ties": 9}, [0, 5000]),
    ],
)
def test_the_listed_segment_is_one_that_can_serve(tmp_path, segments, listed):
    settings = {"segments": segments, "reflights": {"run_in_m": 0}}
    assert sorted(reflights(tied(tmp_path, **settings))["20"]) == approx(listed, abs=2)
    assert tied(tmp_path, flown(start=listed[0], end=listed[1]), **settings).is_clean


def test_segments_are_joined_at_ties(tmp_path):
    result = tied(tmp_path, flown(start=2200, end=4400), segments={"min_ties": 1})
    assert result.stretches.query("line == '20'").from_m.tolist() == approx([0, 2510, 4010], abs=1)
