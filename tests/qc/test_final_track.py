"""The rule holds on what would be delivered, across all joins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from flightpath._utils.table import Table
from flightpath.qc.jumps import shifted_stretches
from flightpath.qc.track import FlownTrack
from tests.qc.straight_lines import CLEARANCE, PLAN, TIES, findings, flight, flown, metres, reflights, survey
from tests.surveys import CENTRE, codes, planned, run, warned

HIGH = (130, 2000, 2700)
NEVER = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 500, "never_m": 45}}


@pytest.mark.parametrize("plan", [PLAN, None])
def test_a_stretch_counts_across_a_join(tmp_path, plan):
    result = survey(tmp_path, flown(end=2350, radalt=HIGH), flown(start=2375, radalt=HIGH), plan=plan)
    assert metres(result) == {"failed": approx(730, abs=2)}
    ((flight_name, to_flight, first, last),) = findings(result, "flight", "to_flight", "from_fiducial", "to_fiducial")
    assert (flight_name, to_flight, first, last) == ("flight_2", "flight_3", 20_080, 30_013)


def test_a_pass_that_goes_on_in_the_next_file_keeps_its_name(tmp_path):
    records = flight(flown(10), flown(20, radalt=HIGH), flown(30))
    files = {"flight_b.csv": records[:295].to_csv(index=False), "flight_a.csv": records[295:].to_csv(index=False)}
    result = run(tmp_path, files, qc=CLEARANCE, reading={"time": {"unit": "s"}})
    assert result.line_summary[["flight", "line"]].to_numpy().tolist() == [
        ["flight_b", "10"], ["flight_b", "20"], ["flight_a", "20"], ["flight_a", "30"],
    ]  # fmt: skip
    assert findings(result, "line", "flight", "to_flight") == [["20", "flight_b", "flight_a"]]
    assert result.summary["counts"]["lines"] == 3


def test_a_reflight_that_is_just_as_bad_clears_nothing(tmp_path):
    again = flown(start=1500, end=2350, radalt=HIGH), flown(start=2375, end=3200, radalt=HIGH)
    result = survey(tmp_path, flown(radalt=HIGH), *again)
    assert findings(result, "line", "cleared") == [["20", False]]
    assert metres(result) == {"failed": approx(730, abs=2)}


def test_a_third_pass_mends_what_two_others_fail_together(tmp_path):
    halves = flown(end=2350, radalt=HIGH), flown(start=2375, radalt=HIGH)
    result = survey(tmp_path, *halves, flown(start=3000, end=1700), products=["final"])
    assert (metres(result), result.is_clean) == ({}, True)
    assert pd.read_csv(tmp_path / "out/final.csv").radalt.max() < 100


def test_a_failure_is_kept_before_a_pass_with_no_values(tmp_path):
    result = survey(tmp_path, flown(radalt=HIGH), flown(radalt=(np.nan, 1500, 3000)))
    assert metres(result) == {"failed": approx(730, abs=2)}


def test_a_finding_stays_open_where_its_replacement_fails_another_check(tmp_path):
    qc = CLEARANCE | {"gnss": {"min_satellites": 5}}
    result = survey(tmp_path, flown(radalt=HIGH), flown(satellites=(3, 1900, 2800)), qc=qc)
    assert findings(result, "check", "cleared") == [["clearance", False], ["gnss", False]]


def test_among_good_passes_the_better_and_then_the_later_serves_whole(tmp_path):
    def serving(*passes):
        lines = survey(tmp_path, *passes).line_summary
        return lines.line[lines.max_separation_m.notna() & (lines.planned_line == "20")].tolist()

    assert serving(flown(), flown()) == ["20.1"]
    assert serving(flown(), flown(radalt=(130, 2000, 2200))) == ["20"]
    assert serving(flown(radalt=(130, 2000, 2200)), flown(start=1000, end=3000)) == ["20"]


def test_a_good_pass_mends_a_bad_last_fix(tmp_path):
    assert survey(tmp_path, flown(radalt=(130, 5000, 5000)), flown(start=4000, end=4960), qc=NEVER).is_clean


def test_one_forbidden_fix_fails_for_a_step(tmp_path):
    qc = {"clearance": {"nominal_m": 80, "never_m": 49}}
    assert metres(survey(tmp_path, flown(radalt=(130, 2000, 2000)), qc=qc)) == {"failed": approx(25, abs=1)}


@pytest.mark.parametrize(("missing_m", "is_clean"), [(75, True), (100, False)])
def test_what_is_missing_between_two_passes_or_at_an_end(tmp_path, missing_m, is_clean):
    assert survey(tmp_path, flown(end=2000), flown(start=2000 + missing_m - 1)).is_clean == is_clean
    assert survey(tmp_path, flown(start=missing_m - 1)).is_clean == is_clean


def test_a_limit_for_gaps_holds_between_two_passes(tmp_path):
    assert not survey(tmp_path, flown(end=2000), flown(start=2070), qc={"gap": {"never_m": 50}}).is_clean


def test_only_what_is_left_of_a_gap_is_a_gap(tmp_path):
    qc, holed = {"gap": {"never_m": 150}}, flown(kept=(0, 2001, 2399))
    assert survey(tmp_path, holed, flown(start=1500, end=2300), qc=qc).is_clean
    assert metres(survey(tmp_path, holed, flown(start=1500, end=2100), qc=qc)) == {"failed": approx(288, abs=1)}


@pytest.mark.parametrize(("within_m", "fails"), [(50, True), (150, False)])
def test_a_few_values_within_the_limit_do_not_end_a_stretch(tmp_path, within_m, fails):
    radalt = [(130, 2000, 2300), (130, 2325 + within_m, 2625 + within_m)]
    assert survey(tmp_path, flown(radalt=radalt)).is_clean != fails


def test_single_values_beyond_the_limit_make_no_stretch(tmp_path):
    assert survey(tmp_path, flown(radalt=[(130, at, at) for at in range(1000, 3000, 100)])).is_clean


@pytest.mark.parametrize(("end", "fails"), [(2400, False), (2600, True)])
def test_a_line_that_is_mostly_beyond_a_limit_fails(tmp_path, end, fails):
    qc = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 9000}}
    assert survey(tmp_path, flown(radalt=(130, 0, end)), qc=qc).is_clean != fails


def test_most_of_a_line_means_most_of_what_was_measured(tmp_path):
    qc = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 9000}}
    result = survey(tmp_path, flown(radalt=[(130, 0, 1500), (np.nan, 2000, 5000)]), qc=qc)
    assert metres(result)["failed"] == approx(1515, abs=1)


def test_a_short_reflight_may_be_beyond_a_limit_for_as_long_as_any_pass(tmp_path):
    passes = flown(satellites=(3, 2200, 2400)), flown(start=1950, end=2750, radalt=(130, 2100, 2550))
    assert survey(tmp_path, *passes, qc=CLEARANCE | {"gnss": {"min_satellites": 5}}).is_clean


def test_the_length_of_a_swerve_counts_along_the_track(tmp_path):
    zigzag = [(400, 2000, 2200)]
    on_the_line_m = metres(survey(tmp_path, flown(left=zigzag), qc={"deviation": {"limit_m": 40}}, despike=False))[
        "failed"
    ]
    qc = {"deviation": {"limit_m": 40, "over_m": on_the_line_m + 100}}
    assert not survey(tmp_path, flown(left=zigzag), qc=qc, despike=False).is_clean


@pytest.mark.parametrize("spoilt", [{"kept": (0, 2325, 2700)}, {"radalt": [HIGH, (np.nan, 2325, 2700)]}])
def test_a_stretch_that_runs_into_the_unknown_is_not_accepted(tmp_path, spoilt):
    result = survey(tmp_path, flown(**{"radalt": HIGH} | spoilt))
    assert metres(result) == {"unmeasured": approx(730, abs=10)}


def test_a_stretch_that_runs_into_what_is_not_flown_waits_for_it(tmp_path):
    result = survey(tmp_path, flown(end=2300, radalt=HIGH))
    assert metres(result) == {"unmeasured": approx(328, abs=2), "not_flown": approx(2688, abs=2)}
    assert warned(result, "its length is unknown")
    assert survey(tmp_path, flown(end=2300, radalt=HIGH), flown(start=2325)).is_clean


def test_the_tail_of_a_failure_beyond_a_short_unknown_is_not_accepted(tmp_path):
    found = metres(survey(tmp_path, flown(radalt=[(130, 1000, 2200), (np.nan, 1900, 2100)])))
    assert sum(found.values()) == approx(1230, abs=2)


def test_a_short_stretch_and_a_short_unknown_leave_the_first_accepted(tmp_path):
    result = survey(tmp_path, flown(radalt=[(130, 2000, 2100), (np.nan, 2125, 2300)]))
    assert metres(result) == {"unmeasured": approx(200, abs=2)}


@pytest.mark.parametrize(
    ("stretch", "missing"), [((2000, 2500), (2450, 2500)), ((0, 500), (0, 50)), ((4500, 5000), (4950, 5000))]
)
def test_a_few_missing_values_do_not_shorten_a_stretch(tmp_path, stretch, missing):
    assert "failed" in metres(survey(tmp_path, flown(radalt=[(130, *stretch), (np.nan, *missing)])))


@pytest.mark.parametrize(
    ("column", "value"),
    [("satellites", 255), ("satellites", 99), ("satellites", -1), ("pdop", 0), ("radalt", 0), ("radalt", 20_000)],
)
def test_a_value_that_cannot_be_is_unmeasured(tmp_path, column, value):
    qc = CLEARANCE | {"gnss": {"min_satellites": 5, "max_dop": 6}}
    result = survey(tmp_path, flown(**{column: (value, 1000, 3975)}), qc=qc)
    assert metres(result) == {"unmeasured": approx(3000, abs=2)}
    assert result.summary["qc"]["verdict"] == "Fly again: 1 segment, 3.5 km; 3.0 km unmeasured"
    assert warned(result, "In all, 3.0 km is unmeasured")


@pytest.mark.parametrize(
    ("end", "gap", "expected"),
    [
        (2050, {}, {}),
        (2275, {}, {"unmeasured": 300}),
        (2275, {"never_m": 400}, {}),
        (2675, {}, {"unmeasured": 725}),
        (2675, {"never_m": 800}, {}),
    ],
)
def test_a_dropout_is_unmeasured_unless_it_is_short_or_allowed(tmp_path, end, gap, expected):
    result = survey(tmp_path, flown(kept=(0, 2000, end)), qc=CLEARANCE | {"gap": gap})
    assert metres(result) == approx(expected, abs=2)
    assert result.reflights.empty == (not expected)


def test_a_limit_for_gaps_does_not_excuse_missing_values(tmp_path):
    result = survey(tmp_path, flown(radalt=(np.nan, 2000, 2275)), qc=CLEARANCE | {"gap": {"never_m": 400}})
    assert metres(result) == approx({"unmeasured": 300}, abs=2)


def test_a_line_that_lost_most_of_its_fixes_earns_no_tolerance(tmp_path):
    sparse = flown()
    assert not survey(tmp_path, first=[sparse.assign(kept=sparse.index % 12 == 0)]).is_clean


def test_interpolated_positions_measure_no_deviation(tmp_path):
    result = survey(tmp_path, flown(has_fix=(0, 2000, 2175)), qc={"deviation": {"limit_m": 40}})
    assert result.summary["counts"]["interpolated"] == 8
    assert metres(result) == approx({"unmeasured": 200}, abs=2)


def jumped(by, *back):
    records = flown()
    for start, offset in [(1500, by), *zip((3000, 3500), back, strict=False)]:
        records.loc[records.along >= start, ["easting", "northing"]] += [offset.real, offset.imag]
    return records


@pytest.mark.parametrize("qc", [{}, {"deviation": {"limit_m": 20}}])
@pytest.mark.parametrize(("jumps", "length_m"), [((35j, -35j), 1500), ((60, -60), 1500), ((35j, 35j, -70j), 2000)])
def test_the_stretch_between_jumps_that_cancel_is_unmeasured(tmp_path, qc, jumps, length_m):
    result = survey(tmp_path, jumped(*jumps), qc=qc)
    assert metres(result) == {"unmeasured": approx(length_m, abs=70)}
    assert "track-shifted" in codes(result)
    assert not result.is_clean


def test_jumps_that_do_not_cancel_or_are_to_be_kept_leave_the_line_measured(tmp_path):
    assert survey(tmp_path, jumped(35j, 35j)).is_clean
    assert survey(tmp_path, jumped(35j, -35j), despike=False).is_clean


def test_a_clock_that_slips_and_slips_back_is_no_jump(tmp_path):
    records = flight(flown(10), flown(20), flown(30)).astype({"time": float})
    records.loc[(records.line == "20") & records.along.between(1500, 3000), "time"] += 0.9
    files = {"flight.csv": records.drop(columns="fiducial").to_csv(index=False), "plan.csv": planned(PLAN)}
    assert run(tmp_path, files, planned_lines="plan.csv", qc=CLEARANCE, reading={"time": {"unit": "s"}}).is_clean


def frozen(records, start, end):
    during = records.along.between(start, end)
    records.loc[during, ["easting", "northing"]] = records.loc[during, ["easting", "northing"]].iloc[0].to_numpy()
    return records


@pytest.mark.parametrize("how", ["frozen", "blank"])
@pytest.mark.parametrize(("start", "end"), [(3000, 5000), (0, 5000)])
def test_an_outage_does_not_shorten_a_labelled_line(tmp_path, how, start, end):
    lost = frozen(flown(), start, end) if how == "frozen" else flown(has_fix=(0, start, end))
    result = survey(tmp_path, first=[lost, flown(10, label="11")], plan=None, qc={"gap": {"never_m": 200}})
    assert findings(result, "check", "line") == [["gap", "20"]]
    assert sum(metres(result).values()) == approx(end - start, abs=60)
    assert "Fly again" in result.summary["qc"]["verdict"]


def test_a_lost_line_is_mended_by_flying_it_again(tmp_path):
    lost = [frozen(flown(), 0, 5000), flown(10, label="11")]
    result = survey(tmp_path, flown(), first=lost, plan=None)
    assert result.is_clean
    assert result.summary["qc"]["records"]["no_position"] == 200


def test_short_lines_of_one_name_do_not_add_up_to_a_lost_one(tmp_path):
    lost = [frozen(flown(), 0, 5000), flown(10, label="11")]
    elsewhere = flown(end=2100, left=(2000, 0, 5000)), flown(end=1000, left=(4000, 0, 5000))
    result = survey(tmp_path, *elsewhere, first=lost, plan=None, qc={"gap": {"never_m": 200}})
    assert findings(result, "check", "line") == [["gap", "20"]]


def test_a_line_flown_on_two_days_is_not_flown_in_between(tmp_path):
    records = [flight(flown(10), flown(30), flown(end=2000)), flight(flown(start=3000), day=2)]
    text = records[0].to_csv(index=False) + records[1].to_csv(index=False, header=False)
    files = {"flight.csv": text, "plan.csv": planned(PLAN)}
    result = run(tmp_path, files, planned_lines="plan.csv", reading={"time": {"unit": "s"}})
    assert metres(result) == {"not_flown": approx(975, abs=2)}


def test_a_ring_is_judged(tmp_path):
    ring = flown(label="500", radalt=(300, 0, 5000))
    circle = CENTRE + 5000j + 800 * np.exp(2j * np.pi * np.arange(len(ring)) / (len(ring) - 1))
    ring = ring.assign(easting=circle.real.round(2), northing=circle.imag.round(2))
    assert metres(survey(tmp_path, ring, plan=None)) == {"failed": approx(2 * np.pi * 800, rel=0.02)}


def test_a_slow_stretch_is_no_gap_and_has_a_heading(tmp_path):
    along = np.r_[0:2000:25, 2000:2300:2, 2300:5001:25]
    slow = flown().reindex(range(len(along))).ffill().assign(along=along, easting=CENTRE.real + along)
    slow = slow.assign(northing=slow.northing + np.random.default_rng(0).normal(0, 0.3, len(along)))
    assert survey(tmp_path, slow, qc={"gap": {"never_m": 100}, "heading": {"limit_deg": 10}}).is_clean
    assert findings(survey(tmp_path, slow, qc={"speed": {"min_m_s": 15}}), "check") == [["speed"]]


def test_separation_is_measured_between_the_final_tracks(tmp_path):
    qc = CLEARANCE | {"separation": {"limit_m": 240, "over_m": 500}}
    astray = flown(left=(70, 1500, 3000))
    assert findings(survey(tmp_path, flown(), astray, qc=qc), "check", "cleared") == [["separation", True]]
    assert not survey(tmp_path, flown(radalt=(130, 1400, 3100)), astray, qc=qc).is_clean


def test_a_missing_line_marks_no_neighbour(tmp_path):
    plan = PLAN | {40: PLAN[30] + 200j, 50: PLAN[30] + 400j}
    others = [flown(30, label=str(k)).assign(northing=plan[k][0].imag) for k in (40, 50)]
    result = survey(tmp_path, first=others, plan=plan, qc={"separation": {"limit_m": 240}})
    assert (result.qc_findings.northing - PLAN[20][0].imag).tolist() == approx([0, 0], abs=1)
    assert list(reflights(result)) == ["20"]


def crossed(folder, *passes, ties=None):
    first = [flown(tie, **(ties or {}).get(tie, {})) for tie in TIES]
    return survey(folder, *passes, first=first, plan=PLAN | TIES, qc={"crossing": {"limit_m": 15}})


def test_only_the_crossings_of_final_tracks_count(tmp_path):
    assert list(reflights(crossed(tmp_path, flown(altitude=(540, 0, 5000))))) == ["20"]
    assert crossed(tmp_path, flown(), flown(altitude=(540, 0, 5000))).is_clean


def test_a_line_that_is_flown_again_just_as_high_keeps_the_blame(tmp_path):
    high = flown(altitude=(540, 0, 5000))
    assert list(reflights(crossed(tmp_path, high, high))) == ["20"]


@pytest.mark.parametrize("hole", [{"kept": (0, 2400, 2600)}, {"altitude": (np.nan, 2400, 2600)}])
def test_no_altitude_is_interpolated_across_a_hole(tmp_path, hole):
    result = crossed(tmp_path, flown(**hole))
    assert result.crossings[result.crossings.difference_m.isna()][["line", "tie"]].to_numpy().tolist() == [
        ["20", "9020"]
    ]
    assert result.summary["qc"]["checks"]["crossing"]["status"] == "partly checked"


def test_a_few_missing_altitudes_leave_a_crossing_measured(tmp_path):
    assert crossed(tmp_path, flown(altitude=(np.nan, 2500, 2525))).is_clean


def test_the_headline_tells_what_has_failed_from_what_is_still_to_fly(tmp_path):
    result = survey(tmp_path, flown(end=3000, radalt=HIGH), plan=PLAN | {40: PLAN[30] + 200j})
    assert result.summary["qc"]["verdict"] == "Fly again: 1 segment, 3.5 km; still to fly: 1 segment, 5.5 km"
    assert result.summary["qc"]["percent_complete"] == approx(100 * (20 - 0.73 - 6.99) / 20, abs=0.1)


def test_only_a_finished_survey_is_complete(tmp_path):
    assert survey(tmp_path, flown()).summary["qc"]["percent_complete"] == 100
    lines = {10 * k: PLAN[10] + 200j * (k - 1) for k in range(1, 13)}
    others = [flown(30, label=str(k)).assign(northing=lines[k][0].imag) for k in list(lines)[3:]]
    result = survey(tmp_path, flown(radalt=(130, 2000, 2000)), first=others, plan=lines, qc=NEVER)
    assert result.summary["qc"]["percent_complete"] == 99.9


def test_a_value_beyond_the_limit_does_not_reach_across_a_long_lack_of_values(tmp_path):
    found = metres(survey(tmp_path, flown(radalt=[(130, 1000, 1600), (np.nan, 1625, 3000)])))
    assert found == approx({"failed": 628, "unmeasured": 1400}, abs=2)


def test_removing_most_of_a_line_that_is_mostly_too_high_gets_none_of_it_accepted(tmp_path):
    qc = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 9000}}
    result = survey(tmp_path, flown(end=2600, radalt=(130, 2000, 5000)), qc=qc)
    assert result.summary["qc"]["kilometres"]["accepted"] == approx(10 + 1.985, abs=0.002)


def test_a_stuck_height_can_fail_but_not_pass(tmp_path):
    def stuck_at(height_m, end):
        records = flown()
        records.loc[records.along.between(1000, end), "radalt"] = height_m
        return records

    assert metres(survey(tmp_path, stuck_at(80, 2000))) == approx({"unmeasured": 1000}, abs=2)
    assert metres(survey(tmp_path, stuck_at(130, 2000))) == approx({"failed": 1030}, abs=2)
    lenient = {"clearance": {"nominal_m": 80, "limit_m": 20, "over_m": 9000}}
    assert "failed" not in metres(survey(tmp_path, stuck_at(130, 3300), qc=lenient))


def test_a_stuck_altitude_measures_no_crossing(tmp_path):
    assert not crossed(tmp_path, flown(altitude=(500, 2000, 3000))).is_clean


def test_a_splice_within_a_label_is_not_flown(tmp_path):
    records = flown(kept=(0, 2000, 3000), left=(30, 2500, 5000))
    spliced = records[records.kept > 0].reset_index(drop=True)
    spliced.loc[spliced.along > 3000, "northing"] += 400
    result = survey(tmp_path, spliced, plan=None, qc={"gnss": {"min_satellites": 5}})
    assert "unmeasured" not in metres(result)


def test_an_outage_at_the_start_of_a_labelled_line_is_a_gap(tmp_path):
    result = survey(tmp_path, first=[flown(has_fix=(0, 0, 1975))], plan=None)
    assert metres(result) == {"unmeasured": approx(2000, abs=60)}


def test_lines_laid_end_to_end_are_no_jumps(tmp_path):
    """Each line is flown back along the one before, so the jumps between them cancel."""
    passes = [
        flown(20),
        flown(20, 5000, 0, label="21", left=(1000, 0, 5000)),
        flown(20, label="22", left=(-50, 0, 5000)),
    ]
    records = pd.concat(passes, ignore_index=True).drop(columns="kept")
    assert run(tmp_path, {"flight.csv": records.to_csv(index=False)}, qc=CLEARANCE).is_clean


def test_a_pause_in_the_recording_is_no_jump():
    count = np.arange(300)
    day = count // 100
    columns = {"pace": count + 86_400.0 * day, "point": 25.0 * (count % 100) + 300j * (day == 1), "piece": day}
    columns |= {"status": np.zeros(300, int), "slip": np.zeros(300, bool)}
    track = FlownTrack(Table(columns), [], [], [], noise_m=0, start_s=0, may_jump=False, has_labels=False)
    paused = replace(track, table=track.table.assign(point=25.0 * columns["pace"] + 300j * (day == 1)))
    unbroken = replace(track, table=track.table.assign(pace=count * 1.0, point=25.0 * count + 300j * (day == 1)))
    assert (shifted_stretches(paused), shifted_stretches(unbroken)) == ([], [(100, 200)])


def test_no_speed_is_measured_across_a_slip_of_the_clock(tmp_path):
    culled = flown(kept=(0, 2000, 2050))
    culled = culled[culled.kept > 0].reset_index(drop=True)
    assert survey(tmp_path, culled, qc={"speed": {"max_m_s": 30}}).is_clean


def test_a_line_with_no_neighbour_is_unmeasured_and_blocks_are_no_gap(tmp_path):
    far = flown(label="99", left=(9000, 0, 5000))
    result = survey(tmp_path, flown(), far, plan=None, qc={"separation": {"limit_m": 240}})
    assert (metres(result), result.qc_findings.empty) == ({"unmeasured": approx(5000, abs=2)}, True)


def test_without_a_plan_a_pass_of_the_same_name_continues_its_line(tmp_path):
    assert metres(survey(tmp_path, flown(end=2000), flown(start=3000), plan=None)) == {"not_flown": approx(980, abs=9)}


def test_a_line_that_crosses_itself_is_followed_fix_by_fix(tmp_path):
    angle = np.linspace(0, 4 * np.pi, 300)
    laps = CENTRE + 5000j + 600 * np.exp(1j * angle)
    twice = flown(label="500").reindex(range(300)).ffill().assign(easting=laps.real, northing=laps.imag)
    result = survey(tmp_path, twice.assign(radalt=80 + np.sin(40 * angle)), plan=None)
    assert (result.is_clean, result.summary["qc"]["kilometres"]["accepted"]) == (True, approx(10 + 7.5, abs=0.15))


def test_an_altimeter_that_is_dead_all_day_clears_nothing(tmp_path):
    assert metres(survey(tmp_path, flown(radalt=HIGH), flown().assign(radalt=80))) == {"failed": approx(730, abs=2)}


def test_a_lively_altimeter_that_holds_for_ten_values_has_stuck(tmp_path):
    records = flown()
    records.loc[records.along.between(2000, 2225), "radalt"] = 80
    assert metres(survey(tmp_path, records)) == {"unmeasured": approx(225, abs=2)}


def test_a_briefly_held_height_does_not_shorten_a_stretch(tmp_path):
    records = flown(radalt=HIGH)
    records.loc[records.along.between(1975, 2125), "radalt"] = 80
    assert sum(metres(survey(tmp_path, records)).values()) == approx(730, abs=10)
    assert survey(
        tmp_path, records.assign(radalt=records.radalt.where(records.radalt < 100, np.sin(records.along) + 80))
    ).is_clean


@pytest.mark.parametrize("labels", [["31"], ["31", "32"]])
def test_without_a_plan_a_new_label_does_not_end_a_stretch(tmp_path, labels):
    records = flown(radalt=HIGH)
    for label, start in zip(labels, (2200, 2500), strict=False):
        records.loc[records.along >= start, "line"] = label
    assert metres(survey(tmp_path, records, plan=None)) == {"failed": approx(705, abs=30)}


@pytest.mark.parametrize("end", [2400, 4000])
def test_no_speed_is_measured_while_the_clock_stands(tmp_path, end):
    records = flight(flown(10), flown(20), flown(30))
    held = (records.line == "20") & records.along.between(2000, end)
    records.loc[held, "time"] = records.time[held].min()
    files = {"flight.csv": records.to_csv(index=False)}
    result = run(tmp_path, files, qc={"speed": {"min_m_s": 20, "max_m_s": 30}}, reading={"time": {"unit": "s"}})
    assert metres(result) == {"unmeasured": approx(end - 2000 + 100, abs=60)}


def test_missing_values_next_to_a_stretch_count_as_part_of_it(tmp_path):
    found = metres(survey(tmp_path, flown(radalt=[(101, 2000, 2700), (np.nan, 2650, 2700)])))
    assert found == {"failed": approx(703, abs=2)}


def test_an_allowed_gap_does_not_shorten_a_stretch(tmp_path):
    qc = CLEARANCE | {"gap": {"never_m": 400}}
    assert "failed" in metres(survey(tmp_path, flown(radalt=HIGH, kept=(0, 2425, 2725)), qc=qc))


def test_a_reflights_way_in_does_not_replace_good_records(tmp_path):
    passes = flown(radalt=(130, 400, 1100)), flown(end=1500, radalt=(130, 0, 125))
    assert survey(tmp_path, *passes, products=["final"]).is_clean
    assert pd.read_csv(tmp_path / "out/final.csv").radalt.max() < 100


def test_without_a_plan_a_reflight_for_separation_does_not_follow_the_swerve(tmp_path):
    result = survey(tmp_path, flown(left=(120, 2000, 3000)), plan=None, qc={"separation": {"limit_m": 240}})
    assert (result.reflights.northing - PLAN[20][0].imag).tolist() == approx([0, 0], abs=1)
