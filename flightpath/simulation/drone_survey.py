"""A simulated drone survey on a hill: the terrain, the client's polygon, and the logs of the first two sorties.

The drone flies the sorties that `flightpath layout` plans. On one line a downdraught takes it too low.
"""

import tempfile
from pathlib import Path

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath._utils.wording import needs_package
from flightpath.api.lay_out import lay_out_and_write, sortie_rules
from flightpath.errors import ConfigError, OutputError
from flightpath.flying.model import Sortie
from flightpath.geodesy import convert

_CENTRE = 571_000 + 5_264_000j
_CELL_M = 10
_REACH_M = 1200
# Places are in metres east and north of the centre.
_BLOCK = np.array([-500 - 300j, 420 - 300j, 500 - 100j, 500 + 300j, -380 + 300j, -500 + 120j])
_HOME = -250 - 420j
_DOWNDRAUGHT = 130 - 225j
_SPEED_M_S = 8.0
_TAKE_OFF_S = 9 * 3600
_SORTIES_FLOWN = 2
_CONFIG = """\
# SIMULATED data: no real flight, and no real hill.
survey: {name: Hill (simulated)}
input: {files: [simulated_*.csv], crs: WGS84}
grid: UTM33N
planned_lines: planned.csv
terrain: terrain.tif
qc:
  deviation: {limit_m: 5, over_m: 50}
  drape: {limit_m: 6, over_m: 30}
reflights: {home: [570750, 5263580], sortie_km: 6, clearance_m: 40, formats: [plan, pdf]}
map: {scale: auto}
output: {folder: out}
"""


def _ground_m(places: Points) -> Floats:
    """A hill of 120 m with a shoulder, on a gentle slope that a gully cuts."""
    hill_m = 120 * np.exp(-((np.abs(places - (120 + 60j)) / 300) ** 2))
    shoulder_m = 45 * np.exp(-((np.abs(places - (-330 + 190j)) / 170) ** 2))
    gully_m = 18 * np.exp(-(((places.real + 170 + 0.25 * places.imag) / 55) ** 2))
    return 820 + 0.03 * places.imag + hill_m + shoulder_m - gully_m


def _write_terrain(path: Path) -> None:
    try:
        import rasterio
    except ImportError as error:
        raise ConfigError(f"--sample hill {needs_package('rasterio')}") from error
    centres_m = np.arange(-_REACH_M, _REACH_M, _CELL_M) + _CELL_M / 2
    placing = rasterio.Affine(_CELL_M, 0, _CENTRE.real - _REACH_M, 0, -_CELL_M, _CENTRE.imag + _REACH_M)
    with rasterio.open(path, "w", "GTiff", len(centres_m), len(centres_m), 1, "EPSG:32633", placing, "float32") as file:
        file.write(_ground_m(centres_m - 1j * centres_m[:, None]).astype(np.float32), 1)
        file.units = ["m"]
        file.descriptions = ["Simulated terrain"]


def _log(sortie: Sortie, rng: np.random.Generator) -> str:
    """A fix each second, with no line labels."""
    route = sortie.route
    assert route.altitude_m is not None, "a mission over terrain has altitudes"
    along_m = np.arange(0, route.along_m[-1], _SPEED_M_S)
    east, north, up = rng.normal(0, 0.15, (3, len(along_m)))
    points = np.interp(along_m, route.along_m, route.points) + east + 1j * north
    from_gust = points - _CENTRE - _DOWNDRAUGHT
    sunk_m = 14 * np.exp(-((from_gust.real / 70) ** 2) - (from_gust.imag / 15) ** 2)
    altitude_m = np.interp(along_m, route.along_m, route.altitude_m) + np.sin(along_m / 90) + up - sunk_m
    longitude, latitude, _ = convert(points.real, points.imag, "UTM33N", "WGS84")
    stamps = _TAKE_OFF_S + 1800 * (sortie.number - 1) + np.arange(len(along_m))
    return "date,time,latitude,longitude,altitude_m\n" + "".join(
        f"2024-06-03,{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02},{lat:.7f},{lon:.7f},{z:.1f}\n"
        for t, lat, lon, z in zip(stamps.tolist(), latitude, longitude, altitude_m, strict=True)
    )


def _write_files(folder: Path, seed: int) -> None:
    def write(name: str, text: str) -> None:
        (folder / name).write_text(text, encoding="utf-8", newline="\n")

    _write_terrain(folder / "terrain.tif")
    corners = "".join(f"{corner.real:.0f},{corner.imag:.0f}\n" for corner in _CENTRE + _BLOCK)
    write("block.csv", f"# SIMULATED\n# CRS: EPSG:32633\neasting,northing\n{corners}")
    write("survey.yaml", _CONFIG)
    home = _CENTRE + _HOME
    layout, _ = lay_out_and_write(
        folder / "block.csv",
        traverses=(50, 90, None),
        ties=(400, None, None),
        extend=0,
        min_length=0,
        terrain=folder / "terrain.tif",
        rules=sortie_rules(None, 40, 20, (home.real, home.imag), 6),
        crs=None,
        grid=None,
        output=[folder / "planned.csv", folder / "mission.plan"],
    )
    rng = np.random.default_rng(seed)
    for sortie in layout.schedule.sorties[:_SORTIES_FLOWN]:
        write(f"simulated_{sortie.number:02d}.csv", _log(sortie, rng))


def write_hill(folder: Path, seed: int) -> Path:
    """Write the sample to a folder, and return its config. No other content is overwritten."""
    with tempfile.TemporaryDirectory() as scratch:
        _write_files(Path(scratch), seed)
        files = {path.name: path.read_bytes() for path in Path(scratch).iterdir() if not path.match("mission*")}
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise OutputError(f"{folder / name} exists, and is left as it is. Choose an empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder / "survey.yaml"
