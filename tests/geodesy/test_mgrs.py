import numpy as np
import pytest

from flightpath import GeodesyError
from flightpath.geodesy import WGS84, decode_mgrs, encode_mgrs, geodesic


@pytest.mark.realdata
def test_geotrans_vectors(shared):
    text = (shared / "data/geodesy/mgrsToUtm_CD.txt").read_text("latin-1")
    rows = [row for line in text.splitlines() if (row := line.split("\t"))[0].isdigit()]
    found = decode_mgrs([row[7] for row in rows], "AL")
    assert len(rows) == 16_380
    assert np.where(found.south, -found.zone, found.zone).tolist() == [int(row[6]) for row in rows]
    assert found.easting.tolist() == [float(row[10]) for row in rows]
    assert found.northing.tolist() == [float(row[11]) for row in rows]


@pytest.mark.parametrize("text", ["33|T|UM|8954|7728", "33T UM 8954 7728", "33tum89547728", " 33 TUM 89540 77280"])
def test_spellings(text):
    found = decode_mgrs([text])
    assert (found.zone[0], found.easting[0], found.northing[0]) == (33, 389_540, 5_177_280)


def test_fewer_digits_mean_a_larger_cell():
    found = decode_mgrs(["33TUM8977", "33TUM87", "33TUM"])
    assert found.easting.tolist() == [389_000, 380_000, 300_000]
    assert found.cell_m.tolist() == [1000, 10_000, 100_000]


def test_a_square_on_a_band_edge_takes_either_letter():
    assert decode_mgrs(["33TWP00001000", "33UWP00001000"]).northing.tolist() == [5_310_000] * 2


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("33TAM89547728", 'column letter "A" is not used in zone 33'),
        ("33TUW89547728", 'row letter "W"'),
        ("33TUC89547728", "does not lie in band T"),
        ("61TUM89547728", "no zone 61"),
        ("33OUM89547728", 'no band "O"'),
        ("33TUM8954772", "as many digits"),
        ("ZGC2677330125", "polar"),
        ("00|A|ZM|1234|5678", "polar"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(GeodesyError, match=reason):
        decode_mgrs([text])


@pytest.mark.parametrize("lettering", ["AA", "AL"])
@pytest.mark.parametrize("digits", ["rounded", "truncated"])
def test_round_trip_around_the_world(lettering, digits):
    rng = np.random.default_rng(2)
    latitude, longitude = rng.uniform(-80, 84, 20_000), rng.uniform(-180, 180, 20_000)
    texts = encode_mgrs(latitude, longitude, precision=4, digits=digits, lettering=lettering)
    back = decode_mgrs(texts, lettering).geographic(WGS84, digits)
    assert geodesic(*back, latitude, longitude)[0].max() < 7.1


def test_norway_and_svalbard_have_their_own_zones():
    assert [text[:3] for text in encode_mgrs([60, 78, 78], [4, 8, 10])] == ["32V", "31X", "33X"]


def test_a_reference_is_decoded_alike_whatever_stands_around_it():
    squares = ["33TUM", "34TDM", "33UUP", "33TVM", "33TUN", "33HUC", "61TUM", "33TAM", "33TUA", "33TUW"]
    rng = np.random.default_rng(3)
    texts = [f"{square}{rng.integers(10**8):08}" for square in rng.choice(squares, 100).repeat(rng.integers(1, 4, 100))]
    found = decode_mgrs(texts, strict=False)
    alone = [decode_mgrs(text, strict=False) for text in texts]
    assert 0 < len(found.problems) < len(texts)
    assert found.problems == {k: one.problems[0] for k, one in enumerate(alone) if one.problems}
    assert np.flatnonzero(np.isnan(found.easting)).tolist() == sorted(found.problems)
    for name in ("zone", "south", "easting", "northing"):
        np.testing.assert_array_equal(getattr(found, name), [getattr(one, name)[0] for one in alone])
