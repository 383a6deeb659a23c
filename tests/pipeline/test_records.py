"""Ground time, loggers and clocks: each is reported as what it is, and no good position changes."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from flightpath.simulation.logger import held, slipping, with_ground_time, with_orbit
from flightpath.simulation.patterns import block, fly
from tests.surveys import CENTRE, codes, flight, planned, points_of, run, table, warned
from tests.tracks import noisy

LINES, TRUTH = flight()
MID_LINE = int(np.flatnonzero(TRUTH.line == 20)[40])
SPEED = {"speed": {"min_m_s": 22, "max_m_s": 42, "over_m": 100}}


def timed(points, seconds, **columns):
    """A file whose time is its only fiducial."""
    fixes = {"time": np.round(36_000 + seconds, 3), "easting": points.real.round(2), "northing": points.imag.round(2)}
    return pd.DataFrame(fixes | columns).to_csv(index=False)


def ten_hertz():
    lines = block(CENTRE, 90, 2, 1500, 200)
    return fly(lines, list(lines), lines[10][0] - 500, np.random.default_rng(2), interval_s=0.1)


@pytest.mark.parametrize("with_plan", [False, True])
@pytest.mark.parametrize(
    ("after", "sigma_m"), [(0, 0.3), (0, 2), (MID_LINE, 0), (MID_LINE, 0.3), (len(TRUTH.line) - 1, 1)]
)
def test_standing_changes_no_result(tmp_path, after, sigma_m, with_plan):
    seconds = TRUTH.seconds + np.cumsum(0.8 * (TRUTH.line == 30))  # too slow on line 30
    settings = {"qc": SPEED} | ({"planned_lines": "plan.csv"} if with_plan else {})
    before = run(tmp_path, {"flight.csv": timed(TRUTH.points, seconds), "plan.csv": planned(LINES)}, **settings)
    points, standing = with_ground_time(TRUTH, after, 10_000).points, slice(after + 1, after + 10_001)
    points[standing] = noisy(points[standing], sigma_m, np.random.default_rng(0))
    longer = np.r_[seconds[: after + 1], seconds[after] + np.arange(1, 10_001), seconds[after + 1 :] + 10_000]
    result = run(tmp_path, {"flight.csv": timed(points, longer)}, **settings)
    assert set(result.positions.status) == {"ok"}
    assert result.line_summary.line.tolist() == before.line_summary.line.tolist() == ["10", "20", "30", "40"]
    for column, tolerance in (("length_m", 70), ("speed_m_s", 0.6)):
        np.testing.assert_allclose(result.line_summary[column], before.line_summary[column], atol=tolerance)
    assert result.qc_findings[["check", "line"]].values.tolist() == [["speed", "30"]]


@pytest.mark.parametrize("blank", [False, True])
@pytest.mark.parametrize("every", [2, 10])
def test_a_logger_that_outruns_its_receiver(tmp_path, every, blank):
    truth = ten_hertz()
    result = run(tmp_path, {"flight.csv": timed(held(truth.points, every, blank), truth.seconds)}, qc=SPEED)
    index = np.arange(len(truth.points))
    last_fix = index[-1] - index[-1] % every
    expected = np.where(index % every, np.where(index < last_fix, "interpolated", "outage"), "ok")
    assert result.positions.status.tolist() == expected.tolist()
    assert np.abs(points_of(result) - truth.points)[: last_fix + 1].max() < 1
    assert result.summary["qc"]["checks"]["speed"]["status"] == "passed"
    assert "positions-interpolated" in codes(result)
    assert result.is_clean


def test_a_short_freeze_is_interpolated_and_a_long_one_is_an_outage(tmp_path):
    points = TRUTH.points.copy()
    points[61:64], points[MID_LINE + 1 : MID_LINE + 40] = points[60], points[MID_LINE]
    result = run(tmp_path, {"flight.csv": timed(points, TRUTH.seconds)})
    status = result.positions.status
    assert np.flatnonzero(status == "interpolated").tolist() == [61, 62, 63]
    assert np.flatnonzero(status == "outage").tolist() == list(range(MID_LINE + 1, MID_LINE + 40))
    assert np.isnan(points_of(result)).tolist() == (status == "outage").tolist()
    assert (result.summary["counts"]["no_position"], result.summary["counts"]["spikes"]) == (39, 0)
    assert "no-position" in codes(result)


def test_a_slow_aircraft_on_a_coarse_grid_repeats_true_fixes(tmp_path):
    points = CENTRE + np.round(np.cumsum(np.r_[[30] * 100, np.linspace(30, 6, 20), [6] * 30, [30] * 100]) / 10) * 10
    assert set(run(tmp_path, {"flight.csv": table(points)}).positions.status) == {"ok"}


def test_records_that_never_had_a_position_are_rejected(tmp_path):
    points = TRUTH.points.copy()
    points[:30] = 0
    result = run(tmp_path, {"flight.csv": table(points)})
    assert result.rejected.row.tolist() == list(range(2, 32))
    assert result.positions.fiducial.tolist() == list(range(1031, 1001 + len(points)))
    assert len(result.line_summary) == 4


def test_a_flight_with_no_fix_at_all_spoils_no_other(tmp_path):
    names = np.repeat(["a", "b"], [20, len(TRUTH.points)])
    result = run(
        tmp_path, {"flight.csv": table(np.r_[np.zeros(20), TRUTH.points], flight=names)}, products="plan,report"
    )
    assert len(result.line_summary) == 4
    assert result.summary["counts"]["no_position"] == 20


@pytest.mark.parametrize("at", [2, 30, MID_LINE])
@pytest.mark.parametrize(
    ("step_s", "has_fiducials"),
    [(2, True), (-1.5, True), (-18, True), (3600, True), (-1, False), (-2.5, False), (-18, False)],
)
def test_a_clock_that_steps(tmp_path, at, step_s, has_fiducials):
    stamps = slipping(TRUTH.seconds, {at: step_s}, 0, np.random.default_rng(0))
    text = table(TRUTH.points, time=36_000 + stamps) if has_fiducials else timed(TRUTH.points, stamps)
    result = run(tmp_path, {"flight.csv": text}, qc=SPEED)
    assert np.abs(points_of(result) - TRUTH.points).max() < 0.01
    assert codes(result) == {"clock-steps"}
    assert result.is_clean


def test_a_clock_that_jitters_and_slips(tmp_path):
    truth = flight(6, length_m=10_000)[1]
    points, seconds = truth.points[::5], truth.seconds[::5]
    slips = {int(np.flatnonzero(truth.line[::5] == line)[20]): 12 for line in (20, 30)}
    kept = np.delete(np.arange(len(points)), [k + ahead for k in slips for ahead in range(2)])
    stamps = slipping(seconds[: len(kept)], {}, 0.5, np.random.default_rng(1))
    result = run(tmp_path, {"flight.csv": timed(points[kept], stamps)}, qc=SPEED)
    assert np.abs(points_of(result) - points[kept]).max() < 0.01
    assert codes(result) == {"clock-jitters", "clock-slips"}
    assert (len(result.line_summary), len(result.qc_findings)) == (6, 0)


def test_a_steady_count_gives_the_speed_where_the_stamps_jitter(tmp_path):
    stamps = slipping(TRUTH.seconds, {}, 0.4, np.random.default_rng(1))
    result = run(tmp_path, {"flight.csv": table(TRUTH.points, time=(36_000 + stamps).round(3))}, qc=SPEED)
    assert codes(result) == {"clock-jitters"}
    assert result.summary["flights"][0]["noise_m"] < 0.1
    assert result.is_clean


def test_culled_records_leave_gaps(tmp_path):
    kept = np.flatnonzero(TRUTH.line > 0)
    kept = kept[~np.isin(np.arange(len(kept)) % 47, [1, 2, 3, 5, 6, 7, 8, 20, 21, 22, 23, 24, 25])]
    result = run(tmp_path, {"flight.csv": table(TRUTH.points[kept], line=TRUTH.line[kept])})
    assert np.abs(points_of(result) - TRUTH.points[kept]).max() < 0.01
    assert codes(result) == {"records-missing"}
    assert result.line_summary.length_m.min() > 2700


@pytest.mark.parametrize("back", [1, 3, 10])
def test_a_line_spliced_from_two_passes_keeps_both(tmp_path, back):
    points = np.r_[TRUTH.points[:MID_LINE], TRUTH.points[MID_LINE - back :] + 25j]
    result = run(tmp_path, {"flight.csv": table(points)})
    assert np.abs(points_of(result) - points).max() < 0.01
    assert [step["fiducial"] for step in result.summary["flights"][0]["steps"]] == [1001 + MID_LINE]


@pytest.mark.parametrize("every", [1, 3, 5, 10])
def test_an_orbit_is_flown(tmp_path, every):
    truth = with_orbit(TRUTH, MID_LINE, 24)
    result = run(tmp_path, {"flight.csv": timed(truth.points[::every], truth.seconds[::every])})
    assert set(result.positions.status) == {"ok"}
    assert result.summary["counts"]["steps"] == 0


@pytest.mark.parametrize(
    ("again", "is_twin"),
    [
        (timed(TRUTH.points.round(1), TRUTH.seconds).replace("\n", "\r\n"), True),
        (table(TRUTH.points[150:400]), True),
        (table(flight(seed=2)[1].points), False),
    ],
    ids=["fewer decimals", "a part", "flown again"],
)
def test_the_same_flight_twice_is_known_by_its_fixes(tmp_path, again, is_twin):
    result = run(tmp_path, {"flight_a.csv": table(TRUTH.points), "flight_b.csv": again})
    assert ("flight-twice" in codes(result)) == is_twin


def test_files_of_one_name_in_two_archives_are_two_flights(tmp_path):
    files = {"flight.csv.gz": gzip.compress(table(TRUTH.points - 3000j).encode())}
    for day in (1, 2):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr("log.csv", table(TRUTH.points + 3000j * day))
        files[f"flight_{day}.zip"] = packed.getvalue()
    result = run(tmp_path, files)
    assert list(result.positions.flight.unique()) == ["flight", "flight_1.zip/log.csv", "flight_2.zip/log.csv"]
    assert result.is_clean


def test_the_summary_tells_bridged_spikes_from_lost_ones(tmp_path):
    points = TRUTH.points.copy()
    points[[100, -1]] += 900j
    result = run(tmp_path, {"flight.csv": table(points)})
    assert [result.summary["counts"][key] for key in ("spikes", "bridged", "no_position")] == [2, 1, 1]
    assert codes(result) == {"no-position"}


def test_a_noisy_drone_is_told_from_its_time_on_the_ground(tmp_path):
    lines = block(CENTRE, 90, 4, 200, 20)
    truth = fly(lines, list(lines), lines[10][0] - 40, np.random.default_rng(2), 2, 0.1, 0.2, 4)
    truth = with_ground_time(truth, int(np.flatnonzero(truth.line == 20)[500]), 600)
    points = noisy(truth.points, 0.3, np.random.default_rng(2))
    assert run(tmp_path, {"flight.csv": timed(points, truth.seconds)}).line_summary.speed_m_s.min() > 1.7


def test_a_logger_that_holds_its_fixes_can_stand_and_freeze_too(tmp_path):
    truth = with_ground_time(ten_hertz(), 0, 60)
    points = held(truth.points, 10)
    points[900:1100] = points[900]
    status = run(tmp_path, {"flight.csv": timed(points, truth.seconds)}).positions.status
    assert (set(status[:600]), set(status[901:1100])) == ({"ok"}, {"outage"})


def test_a_parked_receiver_that_repeats_itself_holds_nothing(tmp_path):
    points = np.repeat(noisy(np.full(12, CENTRE), 0.3, np.random.default_rng(1)), 3)
    assert set(run(tmp_path, {"flight.csv": table(points)}).positions.status) == {"ok"}


def test_a_time_that_implies_an_impossible_speed_is_not_used(tmp_path):
    files = {"flight.csv": table(TRUTH.points, time=TRUTH.seconds / 100)}
    assert "time-unused" in codes(run(tmp_path, files, reading={"time": {"unit": "s"}}))


def test_a_logger_that_records_when_it_likes_has_a_sound_clock(tmp_path):
    kept = np.cumsum(np.random.default_rng(0).choice([1, 2, 6], 150))
    result = run(tmp_path, {"flight.csv": table(TRUTH.points[kept], time=36_000 + TRUTH.seconds[kept])})
    assert codes(result) == set()


def test_a_clock_that_ticks_more_seldom_than_the_fixes(tmp_path):
    truth = ten_hertz()
    result = run(tmp_path, {"flight.csv": table(truth.points, time=36_000 + np.floor(truth.seconds + 1e-6))}, qc=SPEED)
    assert (codes(result), result.is_clean) == (set(), True)


def outages(result):
    assert np.isnan(points_of(result)).tolist() == (result.positions.status == "outage").tolist()
    return np.flatnonzero(result.positions.status != "ok").tolist()


@pytest.mark.parametrize("unit_m", [0.01, 10])
@pytest.mark.parametrize("count", [1, 5, 60, 600])
def test_a_receiver_that_freezes_to_the_end_is_an_outage(tmp_path, count, unit_m):
    points = np.round(TRUTH.points[: MID_LINE + 1] / unit_m) * unit_m
    result = run(tmp_path, {"flight.csv": table(np.r_[points, [points[-1]] * count])})
    assert outages(result) == list(range(len(points), len(points) + count))
    assert "no-position" in codes(result)


def test_a_freeze_that_ends_in_a_dropout_is_an_outage(tmp_path):
    points = TRUTH.points.copy()
    points[MID_LINE : MID_LINE + 20] = points[MID_LINE]
    kept = np.r_[: MID_LINE + 20, MID_LINE + 200 : len(points)]
    result = run(tmp_path, {"flight.csv": timed(points[kept], TRUTH.seconds[kept])})
    assert outages(result) == list(range(MID_LINE + 1, MID_LINE + 20))


@pytest.mark.parametrize("cut", [0, 1, 10])
def test_a_file_that_begins_inside_a_freeze(tmp_path, cut):
    points = noisy(CENTRE + 30.0 * np.arange(200), 0.2, np.random.default_rng(0))
    points[:30] = points[0]
    result = run(tmp_path, {"flight.csv": table(points[cut:])})
    assert outages(result) == list(range(0 if cut else 1, 30 - cut))


@pytest.mark.parametrize("unit_m", [0.01, 10])
@pytest.mark.parametrize("braking_m_s2", [1, 3])
def test_an_aircraft_that_brakes_and_parks_keeps_its_fixes(tmp_path, braking_m_s2, unit_m):
    speeds = np.r_[[30] * 200, np.arange(30, 0, -braking_m_s2), [0] * 50]
    points = CENTRE + np.round(np.cumsum(speeds) * np.exp(0.4j) / unit_m) * unit_m
    for one_way in (points, points[::-1]):
        assert outages(run(tmp_path, {"flight.csv": table(one_way)})) == []


def test_a_logger_that_pauses_between_parking_and_flight_is_not_frozen(tmp_path):
    points = np.r_[[TRUTH.points[0]] * 20, TRUTH.points[100:]]
    seconds = np.r_[:20, 200 + TRUTH.seconds[100:]]
    assert outages(run(tmp_path, {"flight.csv": table(points, time=36_000 + seconds)})) == []


@pytest.mark.parametrize("offset", [35j, -80 + 60j])
def test_a_step_is_reported_with_its_offset(tmp_path, offset):
    points = CENTRE + 50.0 * np.arange(300) + offset * (np.arange(300) >= 100)
    result = run(tmp_path, {"flight.csv": table(points)})
    assert result.summary["flights"][0]["steps"] == [{"fiducial": 1101, "distance_m": abs(offset)}]
    assert warned(result, f"1101 ({abs(offset):.0f} m)")


@pytest.mark.parametrize("size_m", [35, 100, 400, 3000])
@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_a_stretch_that_is_shifted_for_a_minute_is_marked_or_has_no_position(tmp_path, size_m, degrees):
    points = noisy(CENTRE + 50.0 * np.arange(300), 0.2, np.random.default_rng(0))
    points[100:160] += size_m * np.exp(1j * np.radians(degrees))
    result = run(tmp_path, {"flight.csv": table(points)})
    summary = result.summary["flights"][0]
    jumps = sorted(jump["fiducial"] for jump in summary["steps"] + summary["slips"])
    lost = np.flatnonzero(np.isnan(points_of(result))).tolist()
    assert (jumps, lost) in (([1101, 1161], []), ([], list(range(100, 160))))


@pytest.mark.parametrize("offset", [1.5j, -2 + 1j, 3j])
def test_a_small_step_is_reported_and_does_not_split_a_drones_line(tmp_path, offset):
    lines = block(CENTRE, 90, 4, 200, 20)
    truth = fly(lines, list(lines), lines[10][0] - 40, np.random.default_rng(2), 2, 0.6, 0.05, 4)
    points = noisy(truth.points, 0.03, np.random.default_rng(2))
    points[np.flatnonzero(truth.line == 20)[80] :] += offset
    result = run(tmp_path, {"flight.csv": timed(points, truth.seconds)})
    assert result.line_summary.line.tolist() == ["10", "20", "30", "40"]
    assert codes(result) == {"track-steps"}


@pytest.mark.parametrize(("first", "count"), [(100, 15), (115, 15), (108, 15), (87, 28), (115, 28)])
def test_a_burst_may_begin_or_end_where_the_line_label_changes(tmp_path, first, count):
    points = CENTRE + 50.0 * np.arange(300)
    points[first : first + count] += 400j
    result = run(tmp_path, {"flight.csv": table(points, line=np.repeat([10, 20], [115, 185]))})
    assert np.flatnonzero(result.positions.status == "spike").tolist() == list(range(first, first + count))
    assert np.abs(points_of(result).imag - CENTRE.imag).max() < 0.01


def test_heights_in_two_units_under_one_name_are_warned_of(tmp_path):
    files = {"flight_a.csv": table(TRUTH.points, radalt=80), "flight_b.csv": table(TRUTH.points + 5000j, radalt=262)}
    assert "units-mixed" not in codes(run(tmp_path, files))
    files["flight_b.csv"] = "# All heights in feet\n" + files["flight_b.csv"]
    assert warned(run(tmp_path, files), '"radalt" has another unit in flight_b.csv than in flight_a.csv')


def test_a_line_header_may_have_a_remark(tmp_path):
    rows = [f"{k} {CENTRE.real + 30 * k} {CENTRE.imag}\n" for k in range(40)]
    text = "".join(["/ fid x y\nLine 30\n", *rows[:20], "Line 40 // reflight\n", *rows[20:]])
    assert run(tmp_path, {"flight.xyz": text}).positions.line.tolist() == ["30"] * 20 + ["40"] * 20


@pytest.mark.parametrize("has_fiducials", [True, False])
@pytest.mark.parametrize("damaged", ["33|T|WN|9446|414", "33|T|WN|9446|4140 1999 33|T|WN|9447|4140"])
def test_one_damaged_row_does_not_change_how_a_tape_is_read(tmp_path, damaged, has_fiducials):
    references = [f"33|T|WN|{9000 + 3 * k}|4140" for k in range(60)] + [damaged]
    text = "".join(f"{f'{1001 + k} ' * has_fiducials}{one}\n" for k, one in enumerate(references))
    result = run(tmp_path, {"flight.tape": text}, crs="WGS84")
    assert np.abs(np.diff(points_of(result))) == pytest.approx(np.full(59, 30), abs=0.1)
    assert result.rejected.row.tolist() == [61]


def test_a_workbook_tells_of_the_sheets_that_were_not_read(tmp_path):
    records = pd.read_csv(io.StringIO(table(TRUTH.points)))
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        for title in ("Monday", "Tuesday"):
            records.to_excel(book, sheet_name=title, index=False)
    assert warned(run(tmp_path, {"flight.xlsx": content.getvalue()}), 'only sheet "Monday" was read, and not "Tuesday"')


def joined_days(first, second):
    count = len(TRUTH.points)
    is_second = np.arange(count) >= count // 2
    clock = [f"10:{k // 60:02d}:{k % 60:02d}" for k in range(count)]
    return table(TRUTH.points, flight=1 + is_second, date=np.where(is_second, second, first), time=clock)


@pytest.mark.parametrize("dates", [("2024-05-21", "22/05/2024"), ("21.05.2024", "2024-05-22")])
def test_a_joined_file_may_change_the_order_of_its_dates(tmp_path, dates):
    result = run(tmp_path, {"flight.csv": joined_days(*dates)})
    assert list(map(str, result.flight_summary.date)) == ["2024-05-21", "2024-05-22"]


@pytest.mark.parametrize("row", ["{fiducial} 33TWN{east}4140 19870612", "33TWN{east}4140 {fiducial:08d}"])
def test_a_number_after_an_unbroken_reference_is_no_northing(tmp_path, row):
    text = "".join(row.format(fiducial=1001 + k, east=9000 + 3 * k) + "\n" for k in range(60))
    result = run(tmp_path, {"flight.tape": text}, crs="WGS84")
    assert np.abs(np.diff(points_of(result))) == pytest.approx(np.full(59, 30), abs=0.1)
    assert result.positions.fiducial[0] == 1001
