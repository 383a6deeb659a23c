"""The commands and their options."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from flightpath import __version__
from flightpath.cli.process import arguments, end_start_up
from flightpath.errors import FlightpathError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Files = Annotated[list[str], typer.Argument(metavar="FILE", help="Flight files, or patterns such as tapes/*.tape.")]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The files' datum or grid: gba1987, ED50, WGS84, M34, EPSG:32753, ..."),
]
Grid = Annotated[
    str | None,
    typer.Option("--grid", metavar="GRID", help="The map grid. By default the Austrian strip, elsewhere the UTM zone."),
]


class _PlainCommand(TyperCommand):
    """A command whose help leaves out the Python type that Typer prints after an argument's name."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind, heading in (("argument", "Arguments"), ("option", "Options")):
            rows = [one.get_help_record(ctx) for one in self.get_params(ctx) if one.param_type_name == kind]
            with formatter.section(heading):
                formatter.write_dl([(re.sub(" <.+>$", "", name), text) for name, text in filter(None, rows)])


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"flightpath {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From an airborne survey's navigation records to flight-line plans and a list of what to fly again.

    Exit status: 0 done; 2 bad config or input; 3 with --strict, if records were rejected, a check failed, or a
    limit could not be checked.
    """


@app.command(cls=_PlainCommand)
def run(
    configs: Annotated[list[str], typer.Argument(metavar="CONFIG", help="One YAML file for each survey.")],
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder. In a batch, each survey gets a folder in it.")
    ] = None,
    products: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Any of positions, plan, report, geopackage, geojson, kml, xyz, parquet, dxf, png, svg, "
            "final, final_xyz, final_gdf2.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Threads to use. By default, one for each core.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 if records were rejected, or a limit was broken or unchecked.")
    ] = False,
) -> None:
    """Process a survey as its config says. Several configs make a batch."""
    from flightpath.cli.batch import run_batch

    end_start_up()
    raise typer.Exit(run_batch(configs, output, products, jobs, strict))


@app.command(cls=_PlainCommand)
def quicklook(
    files: Files,
    crs: Crs = None,
    grid: Grid = None,
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("out/quicklook"),
    planned: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Planned lines, to list what to fly again. May be repeated."),
    ] = None,
) -> None:
    """Process flights without a config, and plot them on one A4 page."""
    from flightpath.cli.batch import run_quicklook

    end_start_up()
    run_quicklook(files, crs, grid, planned or [], output)


@app.command(cls=_PlainCommand)
def init(
    files: Files,
    crs: Crs = None,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The config to write; - for standard output.")] = Path(
        "survey.yaml"
    ),
) -> None:
    """Write a first config for these flight files, with comments."""
    from flightpath.cli.starter import write_starter

    end_start_up()
    write_starter(files, crs, output)


@app.command(cls=_PlainCommand)
def layout(
    area: Annotated[Path, typer.Argument(metavar="AREA", help="A GIS file of polygons, or a table of corners.")],
    spacing: Annotated[float, typer.Option(metavar="M", help="The distance between traverses.")],
    output: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE",
            help="A .csv, .gpkg, .kml, .gpx, .xyz, .waypoints, .plan or .pdf, or a .tif for the drape. "
            "May be repeated.",
        ),
    ],
    azimuth: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="Clockwise from grid north. By default, the direction with the fewest lines."),
    ] = None,
    through: Annotated[
        str | None, typer.Option(metavar="E,N", help="A point on one traverse. By default they are centred.")
    ] = None,
    tie_spacing: Annotated[
        float | None, typer.Option(metavar="M", help="The distance between ties. By default there are none.")
    ] = None,
    tie_azimuth: Annotated[
        float | None, typer.Option(metavar="DEG", help="By default, square to the traverses.")
    ] = None,
    tie_through: Annotated[str | None, typer.Option(metavar="E,N", help="A point on one tie.")] = None,
    extend: Annotated[float, typer.Option(metavar="M", help="Extend the lines this far beyond the area.")] = 0,
    min_length: Annotated[float, typer.Option(metavar="M", help="Leave out segments that are shorter than this.")] = 0,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="The height of a flat mission above the take-off point.")
    ] = None,
    terrain: Annotated[
        list[str] | None, typer.Option(metavar="DEM", help="A terrain model, or a pattern of tiles. May be repeated.")
    ] = None,
    clearance: Annotated[float | None, typer.Option(metavar="M", help="The height to fly above the terrain.")] = None,
    max_slope: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="Fly a drape that is no steeper. By default the lines follow the ground."),
    ] = None,
    home: Annotated[str | None, typer.Option(metavar="E,N", help="The take-off point, in the grid.")] = None,
    sortie_km: Annotated[
        float | None, typer.Option(metavar="KM", help="The longest flight from home and back.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="The area's datum or grid, if its file does not say.")
    ] = None,
    grid: Annotated[
        str | None,
        typer.Option(
            "--grid", metavar="GRID", help="The map grid. By default the area's, the Austrian strip or the UTM zone."
        ),
    ] = None,
) -> None:
    """Lay out traverses and ties in an area, with their altitudes and sorties."""
    from flightpath.api.lay_out import lay_out_and_write, sortie_rules
    from flightpath.cli.layout import point_in, show_layout

    end_start_up()
    laid_out, written = lay_out_and_write(
        area,
        traverses=(spacing, azimuth, point_in("--through", through)),
        ties=(tie_spacing, tie_azimuth, point_in("--tie-through", tie_through)),
        extend=extend,
        min_length=min_length,
        terrain=terrain,
        rules=sortie_rules(height, clearance, max_slope, point_in("--home", home), sortie_km),
        crs=crs,
        grid=grid,
        output=output,
    )
    show_layout(laid_out, written)


@app.command(cls=_PlainCommand, context_settings={"ignore_unknown_options": True})  # so that -6313.9 is a number
def convert(
    source: Annotated[
        str,
        typer.Option("--from", metavar="CRS", help="WGS84, ED50, gba1987, MGRS, UTM, UTM33N, M34, GK, EPSG:31256, ..."),
    ],
    target: Annotated[
        str, typer.Option("--to", metavar="CRS", help="The same names. Add a datum or ellipsoid as in UTM:ED50.")
    ],
    points: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="POINT",
            help="Easting and northing, latitude and longitude, or a grid reference. "
            "By default, points are read from standard input, one on each line.",
        ),
    ] = None,
    form: Annotated[str, typer.Option("--format", metavar="text|csv", help="The form of the output.")] = "text",
    series: Annotated[str, typer.Option(metavar="krueger|taylor", help="The transverse Mercator series.")] = "krueger",
    operation: Annotated[str | None, typer.Option(metavar="EPSG:N", help="The datum operation.")] = None,
    grid_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A datum shift grid, such as Austria's GIS-Grid.")
    ] = None,
) -> None:
    """Convert points between coordinate systems."""
    from flightpath.cli.points import convert_points

    end_start_up()
    convert_points(points or [], source, target, form.lower(), series.lower(), operation, grid_file)


@app.command(cls=_PlainCommand)
def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write. No file in it is replaced.")],
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Another seed gives other flights.")] = 1987,
    sample: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="rechnitz: Doppler tapes with their true positions. wechsel: a contract of three days, with GNSS. "
            "hill: a drone over terrain.",
        ),
    ] = "rechnitz",
) -> None:
    """Write a simulated survey with its config, for practice."""
    from flightpath.simulation.drone_survey import write_hill
    from flightpath.simulation.samples import write_simulated

    end_start_up()
    config = write_hill(folder, seed) if sample.lower() == "hill" else write_simulated(folder, seed, sample.lower())
    print(f"Wrote a simulated survey. Next: flightpath run {config}")


def run_command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(arguments(), prog_name="flightpath")
    except (FlightpathError, OSError, MemoryError) as error:
        from flightpath.cli.console import show_error

        show_error(error)
        sys.exit(2)
