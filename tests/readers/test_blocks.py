"""Results do not depend on where a file's blocks are cut, nor on whether it is judged whole or by a sample."""

import gzip
import random

import numpy as np
import pandas as pd
import pytest

import flightpath
from flightpath._utils import decoding, unpacking
from flightpath._utils.decoding import Decoder, to_utf8
from flightpath._utils.text_arrays import as_texts, joined, joined_rows
from flightpath.config.loading import load_config
from flightpath.pipeline import process
from flightpath.readers import blocks, cells, description
from flightpath.readers.formats import fields, gpx_points, nmea
from flightpath.readers.formats.fields import Delimited, fields_of, split_delimited
from flightpath.readers.text import split_lines
from flightpath.survey import rejected, store
from flightpath.writers.cells import guarded, need_no_guard
from tests.readers.examples import FILES, GPX_POINTS, NMEA, POINTS, gpx
from tests.readers.test_roles import records
from tests.surveys import CENTRE, table, tape, write

K = np.arange(len(POINTS))
NOTES = ["Süd, 東", 'two\n"lines"', "=1+1", "", "-3", "plain", "three\nshort\nlines", "𝛑"] * 5
INTERLEAVED = table(POINTS, flight=np.where(K % 7 < 3, "A", "B"), line=10 + K // 15, note=NOTES, mag=-1.5 * K)
# A duplicate, which is rejected only once its flight is whole, and rows that do not fit.
FAULTY = INTERLEAVED + INTERLEAVED.splitlines(True)[1] + '1,2\n1,2,3,4,5,6,7,8\n"stray,1,2,A,10,x,1\n'
CASES = {
    **FILES,
    "faulty": ({"flight": FAULTY}, "M34"),
    "utf-16": ({"flight": gzip.compress(FAULTY.replace("\n", "\r\n").encode("utf-16"))}, "M34"),
    "two files": (
        {"flight": INTERLEAVED, "flight2": table(POINTS + 9000, em=K, flight="A", mag="x").replace("\n10", "\n20")},
        "M34",
    ),
    "several flights a batch": ({"flight": table(POINTS, flight=K // 5, mag=K)}, "M34"),
    "decimal comma": ({"flight": table(POINTS, mag=K / 4, count=K).replace(",", ";").replace(".", ",")}, "M34"),
    "tape with a rest": ({"flight": "Title\n" + tape(POINTS) + "noise\n1041 33|T|XN|0000|0000 rest\n"}, "gba1987"),
    "nmea, damaged": ({"flight": "".join(NMEA).replace("512.5", "512.6", 3).replace("\n$GPGSV", "$GPGSV", 9)}, "none"),
    "gpx, cut off": ({"flight": gpx(GPX_POINTS)[:-70]}, "none"),
}


def in_small_parts(patch, block_bytes, records):
    patch.setattr(unpacking, "BLOCK_BYTES", block_bytes)
    patch.setattr(nmea, "_FIXES_AT_ONCE", records)
    patch.setattr(blocks, "_WHOLE_RECORDS", 20)
    patch.setattr(rejected, "_AT_ONCE", 2)
    patch.setattr(store, "_MEMORY_BYTES", 0)


@pytest.mark.parametrize("case", CASES)
def test_results_are_the_same_wherever_blocks_are_cut(tmp_path, monkeypatch, case):
    config = write(tmp_path, *CASES[case], products=["positions", "xyz"])
    whole = flightpath.run(config, jobs=1)
    in_small_parts(monkeypatch, 131, 13)
    parts = flightpath.run(config, jobs=2)
    assert parts.summary == whole.summary  # which holds the hash of each table
    pd.testing.assert_frame_equal(parts.positions, whole.positions)


def test_cells_and_rows_survive_a_cut_at_every_byte(tmp_path, monkeypatch):
    head = "lat,lon,note\r\n"
    content = head + '47,16,"ü,\r\n東"\r\n\r\n47,17,"a""b"\r\n47\r\n47,18,𝛑  \r\n\x1a'
    for size in range(len(head), len(content.encode())):
        monkeypatch.setattr(unpacking, "BLOCK_BYTES", size)
        found = records(tmp_path, content)
        assert found.table[["row", "input:note"]].values.tolist() == [[2, "ü,\n東"], [5, 'a"b'], [7, "𝛑"]]
        assert found.rejected == [(6, "47", "1 fields where the header has 3")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_decoding_does_not_depend_on_the_chunks(monkeypatch, encoding):
    monkeypatch.setattr(decoding, "_PROBE_BYTES", 20)
    content = "plain first line of text\r\nSüd\xa0x\r\r\nb\rc\0\0\n\nÖ\t \r\n\x1a".encode(encoding)
    assert to_utf8(content, "f").decode() == "plain first line of text\nSüd x\nb\nc\n\nÖ"
    for size in range(1, len(content)):
        chunks = [content[start : start + size] for start in range(0, len(content), size)]
        assert b"".join(Decoder("f").blocks(chunks)) == to_utf8(content, "f")


def long_table(count, **columns):
    return table(CENTRE + 30 * np.arange(count), **columns)


@pytest.fixture
def sampled(monkeypatch):
    """Files of a few hundred records are then read as large ones are, and most records are in no sample."""
    in_small_parts(monkeypatch, 4000, 100)
    monkeypatch.setattr(cells, "_WHOLE_BYTES", 0)
    monkeypatch.setattr(cells, "_SPREAD_LINES", 5)
    for name, value in {"_WHOLE_RECORDS": 100, "_START": 10, "_SPREAD": 10, "_RUNS": {1 / 2: 80}}.items():
        monkeypatch.setattr(description, name, value)


def test_a_column_that_is_empty_in_the_sample_is_not_lost(tmp_path, sampled):
    once = np.where(np.arange(600) == 333, "7", "")
    named = np.where(np.arange(600) == 401, "B", once)
    found = records(
        tmp_path, long_table(600, flight=named, radalt=once, Unnamed=once).replace("Unnamed", ""), crs="M34"
    )
    assert (found.used["flight"], found.table["clearance_m"].sum()) == ("flight", 7)
    assert "".join(found.table["input:column_6"]) == "7"


def test_each_flight_takes_the_whole_files_date_order_unit_and_midnight(tmp_path, sampled):
    # Alone, the first flight would be read as 5 June. The last one is the earliest, and too short to show its unit.
    counts, clock = [200, 397, 3], 36_000 + np.r_[0:200, 0:397, 0:3]
    dates = np.repeat(["05/06/2024", "05/13/2024", "05/04/2024"], counts)
    hhmmss = clock // 3600 * 10_000 + clock // 60 % 60 * 100 + clock % 60
    found = records(tmp_path, long_table(600, flight=np.repeat([1, 2, 3], counts), date=dates, time=hhmmss), crs="M34")
    assert str(found.midnight) == "2024-05-04"
    assert found.table["seconds"].tolist() == (clock + 86_400 * np.repeat([2, 9, 0], counts)).tolist()


def test_a_flight_of_nothing_but_dummies_gets_no_position(tmp_path, sampled):
    points = np.where(np.arange(600) < 450, CENTRE + 30 * np.arange(600), -99_999 - 99_999j)
    found = records(tmp_path, table(points, flight=np.arange(600) // 150), crs="M34")
    assert found.table["latitude"].isna().tolist() == [False] * 450 + [True] * 150


def test_a_tie_is_told_from_a_traverse_of_another_flight(tmp_path, sampled):
    content = long_table(400, flight=np.repeat([1, 2], 200), line=10, line_type=np.repeat(["tie", "line"], 200))
    found = records(tmp_path, content, crs="M34")
    assert (found.table["label"].tolist(), found.ties) == (["T10"] * 200 + ["10"] * 200, {"T10"})


def test_a_second_clock_that_fails_outside_the_sample_is_not_used(tmp_path, sampled):
    seconds = np.arange(600)
    # In the first flight it is right only at the records that are sampled.
    shown = np.where((seconds > 10) & (seconds < 149) & (seconds % 61 > 0), 3 * seconds, seconds)
    utc = [f"10:{own // 60:02d}:{own % 60:02d}" for own in shown]
    found = records(tmp_path, long_table(600, flight=seconds // 150, time=seconds, utc_time=utc), crs="M34")
    assert found.table["seconds"].tolist() == seconds.tolist()


def test_gpx_points_that_are_alike_are_read_as_the_parser_reads_them(tmp_path, monkeypatch):
    odd = [point.replace("<ele>512</ele>", "<x:y><sat> 7 </sat></x:y>").replace('"', "'") for point in GPX_POINTS]
    content = gpx([*GPX_POINTS, "<!--", *GPX_POINTS, "-->", *odd, odd[0].replace("7", "&#55;"), *GPX_POINTS])
    at_once = records(tmp_path, content).table
    monkeypatch.setattr(gpx_points, "_LEAST_ALIKE", 10**6)
    pd.testing.assert_frame_equal(at_once, records(tmp_path, content).table)
    assert len(at_once) == 121


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_fields_are_those_of_pythons_csv_reader(separator):
    rng = random.Random(1)
    for _ in range(150):
        parts = rng.choice(
            [["a", "1", " ", separator], ["a", '"b"', '""', f'"c{separator}d"', " ", separator, separator]]
        )
        lines = split_lines(
            "\n".join(
                f'"x"{separator}' * (len(parts) > 4) + "".join(rng.choices(parts, k=6)) + "z" for _ in range(3)
            ).encode(),
            "f",
        )
        expected = [[cell.strip() for cell in fields_of(line, separator)] for line in lines.head(3)]
        # One row at a time has just its count of fields, as the fast way needs. Together they seldom have.
        for some in (slice(0, 1), slice(1, 2), slice(0, 3)):
            count = max(map(len, expected[some]))
            found = split_delimited(Delimited(list(map(str, range(count))), separator), lines[some])
            rows = zip(*(column.to_pylist() for column in found.columns.values()), strict=True)
            assert list(map(list, rows)) == [row + [""] * (count - len(row)) for row in expected[some]]


def test_rows_are_written_alike_with_and_without_cells_that_need_a_guard():
    rng = random.Random(2)
    for _ in range(300):
        letters = rng.choice(["-.11111", "-.1e+=a;, "])
        columns = [as_texts(["".join(rng.choices(letters, k=rng.randrange(5))) for _ in range(2)]) for _ in range(3)]
        rows = joined(list(map(guarded, columns)), ",").to_pylist()
        assert bytes(joined_rows(list(map(guarded, columns)))).decode() == "\n".join(rows) + "\n"
        if not any("," in cell or " " in cell for column in columns for cell in column.to_pylist()):
            assert need_no_guard(joined(columns, ",")) == (joined(columns, ",").to_pylist() == rows)


def test_only_a_number_in_digits_may_start_with_a_sign():
    for cell, expected in {"-inf": "'-inf", "-nan": "'-nan", "-1e999": "-1e999", "+.5": "+.5", "-0x1": "'-0x1"}.items():
        assert guarded(as_texts([cell])).to_pylist() == [expected]


def test_a_wide_table_gives_the_same_with_its_tail_joined(tmp_path, monkeypatch):
    channels = {f"ch{k}": (-1.5 * k * K).astype(object) for k in range(35)}
    for place, odd in {5: "a,b", 15: "=1", 25: " x "}.items():
        channels["ch20"][place] = odd
    config = write(tmp_path, {"flight": table(POINTS, **channels) + "1,2,3\n"}, products=["positions", "xyz"])
    in_small_parts(monkeypatch, 900, 13)
    tails = []
    put = store.Store.put
    monkeypatch.setattr(store.Store, "put", lambda *given: (tails.append("tail_start" in given[1]), put(*given))[1])
    with_tail = flightpath.run(config)
    assert any(tails)
    monkeypatch.setattr(fields, "_LEAST_TAIL", 99)
    assert flightpath.run(config).summary == with_tail.summary  # which holds the hash of each table


def test_progress_moves_within_a_file(tmp_path, monkeypatch):
    in_small_parts(monkeypatch, 400, 13)
    reports = []
    config = load_config(write(tmp_path, *CASES["faulty"]))
    process(config, progress=lambda *report: reports.append(report))
    for step in ("Splitting", "Parsing", "Writing positions"):
        assert any(doing == step and 0 < done < total for doing, done, total in reports)
    assert sum(doing.startswith("Reading flight") for doing, _, _ in reports) > 3


def test_a_file_that_changes_during_the_run_is_refused(tmp_path, monkeypatch):
    def change(doing, *_):
        if doing == "Parsing":
            (tmp_path / "flight").write_text(table(POINTS, mag=22))

    in_small_parts(monkeypatch, 400, 13)
    with pytest.raises(flightpath.InputError, match="flight: has changed during the run"):
        process(load_config(write(tmp_path, {"flight": table(POINTS, mag=1)})), progress=change)
