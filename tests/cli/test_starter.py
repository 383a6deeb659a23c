"""The config that `init` writes runs, and gives what `quicklook` gives."""

import io
import re
from typing import get_args

import pandas as pd
import pytest
import yaml

import flightpath
from flightpath.cli import batch
from flightpath.cli.starter import write_starter
from flightpath.config.loading import load_config
from flightpath.config.schema import Input
from flightpath.geodesy import convert
from flightpath.readers.recognise import FORMATS
from tests.readers.examples import FILES, ICARTT, LATITUDE, LONGITUDE, POINTS, SECONDS
from tests.readers.spellings import rows
from tests.readers.test_base_stations import dump
from tests.readers.test_logs import KML_TRACK, ardupilot_log, kml, mrk
from tests.surveys import flight, table


def workbook(text):
    content = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(content, index=False)
    return content.getvalue()


def in_grid(code):
    east, north, _ = convert(POINTS.real, POINTS.imag, "M34", code)
    return f"# {code}\neasting,northing\n" + rows("{:.2f},{:.2f}", east, north)


DEGREES = "utc,lat,lon\n" + rows("{},{:.8f},{:.8f}", SECONDS, LATITUDE, LONGITUDE)
CASES = {
    **FILES,
    "tape": (FILES["tape"][0], "none"),
    "ardupilot": ({"flight": ardupilot_log(0)}, "none"),
    "mrk": ({"flight": mrk(0)}, "none"),
    "gsm19": ({"flight": dump(DEGREES.replace(",", " "), mode="wm")}, "none"),
    "kml": ({"flight": kml(KML_TRACK)}, "none"),
    "workbook": ({"flight.xlsx": workbook(DEGREES)}, "none"),
    "a title that names a column": ({"flight": "utc,s\n" + DEGREES}, "none"),
    "icartt without its first row": ({"flight": ICARTT.partition("\n")[2]}, "none"),
    "two grids": ({"flight1": in_grid("EPSG:32633"), "flight2": in_grid("EPSG:31256")}, "none"),
    "a log and a grid": ({"flight1": FILES["nmea"][0]["flight"], "flight2": in_grid("EPSG:31256")}, "none"),
    "a tape and a log": ({"flight1": FILES["tape"][0]["flight"], "flight2": FILES["gpx"][0]["flight"]}, "none"),
}


def test_every_format_has_a_name_in_the_config_and_an_example():
    names = set(get_args(Input.model_fields["format"].annotation)) - {"auto"}
    assert names == {one.name for one in FORMATS} - {"foreign"}  # those are only refused
    assert names - set(CASES) == {"iaga2002"}  # it has no positions


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_init_gives_what_quicklook_gave(tmp_path, case):
    files, crs = CASES[case]
    for name, content in files.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    paths = [str(tmp_path / name) for name in files if not name.endswith(".dfn")]
    crs = None if crs == "none" else crs
    batch.run_quicklook(paths, crs, None, [], tmp_path / "quick")
    write_starter(paths, crs, tmp_path / "survey.yaml")
    result = flightpath.run(tmp_path / "survey.yaml", products=["positions", "report"])
    for name in ("positions.csv", "line_summary.csv", "rejected.csv"):
        assert (result.folder / name).read_bytes() == (tmp_path / "quick" / name).read_bytes()


def test_init_says_where_one_datum_must_serve_references_and_degrees(tmp_path, capsys):
    (tmp_path / "a.tape").write_text(FILES["tape"][0]["flight"])
    (tmp_path / "b.csv").write_text(DEGREES)
    write_starter([str(tmp_path / "a.tape"), str(tmp_path / "b.csv")], None, tmp_path / "survey.yaml")
    assert 'also holds for the degrees in "b.csv"' in (tmp_path / "survey.yaml").read_text()
    assert "Check input.crs" in capsys.readouterr().out


def choose_clearance(config, name):
    """The columns that the config offers, and the run's mean clearance before and after one is chosen."""

    def mean_m():
        checks = flightpath.run(config, products=["report"]).summary["qc"]["checks"]
        return checks["clearance"].get("mean")

    text = config.read_text()
    offered = re.findall(r'# (?:columns: \{)?clearance: "(.+)"', text)
    before = mean_m()
    config.write_text(re.sub(rf'# ((columns: \{{)?clearance: "{name}")', r"\1", text))
    return offered, before, mean_m()


@pytest.mark.parametrize("header", ["{}\n", "/ {}\nLine 10\n"], ids=["table", "geosoft"])
def test_init_offers_unclear_heights_as_the_clearance_but_takes_none(tmp_path, header):
    names = "utc lat lon gps_alt Height2 SensorAlt alt_mode line"
    records = rows("{} {:.8f} {:.8f} 950 61.5 300 auto 10", SECONDS, LATITUDE, LONGITUDE)
    (tmp_path / "flight").write_text(header.format(names) + records)
    write_starter([str(tmp_path / "flight")], None, tmp_path / "survey.yaml")
    assert "its median is 61.5" in (tmp_path / "survey.yaml").read_text()
    assert choose_clearance(tmp_path / "survey.yaml", "Height2") == (["Height2", "SensorAlt"], None, 61.5)


def test_init_offers_nothing_beside_a_clear_name(tmp_path):
    records = rows("{},{:.8f},{:.8f},80,61.5", SECONDS, LATITUDE, LONGITUDE)
    (tmp_path / "flight").write_text("utc,lat,lon,radalt,Height2\n" + records)
    write_starter([str(tmp_path / "flight")], None, tmp_path / "survey.yaml")
    assert 'clearance: "Height2"' not in (tmp_path / "survey.yaml").read_text()


def with_qc(config):
    """The config's text with the # removed from its section qc."""
    return re.sub(r"(?m)^# (?=qc:|  )", "", config.read_text())


def test_init_lists_the_numeric_channels_and_sets_no_limit(tmp_path):
    count = range(len(SECONDS))
    field = [-9999 if k % 2 else 48_000.5 for k in count]
    records = rows("{},{:.8f},{:.8f},80,{},{},calm,", SECONDS, LATITUDE, LONGITUDE, field, count)
    (tmp_path / "flight").write_text("utc,lat,lon,radalt,mag: nT,#counts,remark,spare\n" + records)
    config = tmp_path / "survey.yaml"
    write_starter([str(tmp_path / "flight")], None, config)
    assert '"mag: nT": {}    # its median is 48000.5' in config.read_text()
    assert "# flown at about 80 m\n" in config.read_text()

    config.write_text(with_qc(config))
    qc = yaml.safe_load(config.read_text())["qc"]
    assert qc.pop("channels") == {"mag: nT": {}, "#counts": {}}
    assert {limit for limits in qc.values() for limit in limits.values()} == {None}
    assert set(load_config(config).qc.channels) == {"mag: nT", "#counts"}


def test_the_form_of_limits_runs_with_one_number_filled_in(tmp_path):
    _, truth = flight()
    (tmp_path / "flight").write_text("# CRS: EPSG:31256\n" + table(truth.points - 5_000_000j, time_s=truth.seconds))
    config = tmp_path / "survey.yaml"
    write_starter([str(tmp_path / "flight")], None, config)
    config.write_text(with_qc(config).replace("max_m_s: ", "max_m_s: 1"))
    assert set(flightpath.run(config, products=[]).qc_findings.check) == {"speed"}


@pytest.mark.realdata
@pytest.mark.parametrize("survey", ["valley", "ranger"])
def test_init_offers_the_clearance_of_real_flights(tmp_path, shared, survey):
    write_starter([str(shared / "data" / survey / "flight.csv")], None, tmp_path / "survey.yaml")
    assert re.findall(r'# clearance: "(.+)"', (tmp_path / "survey.yaml").read_text()) == ["UsedAlt_m", "ALTsp_m"]
