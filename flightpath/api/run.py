"""`flightpath.run`: a whole survey."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from flightpath._utils import arguments
from flightpath.config.loading import load_config
from flightpath.pipeline import Result, process


def run(
    config: str | Path | Mapping[str, Any],
    output: str | Path | None = None,
    products: Sequence[str] | None = None,
    jobs: int | None = None,
    *,
    keep_positions: bool = True,
) -> Result:
    """Do what ``flightpath run`` does for one survey, and return its tables.

    Parameters
    ----------
    config
        A YAML file, or its content as a mapping, whose paths then count from the current folder.
    output, products
        Replace the config's ``output.folder`` and ``output.products``.
    jobs
        How many threads read, project and write at once; by default, one for each core.
    keep_positions
        False leaves `Result.positions` out, so that the survey need not fit in memory.

    Returns
    -------
    Result
        The tables and the summary. Positions are easting and northing, in metres of the survey's grid.

    Raises
    ------
    FlightpathError
        For bad config or input, or if the results cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tape = Path(folder, "flight.tape")
    ...     _ = tape.write_text("".join(f"{k} 33|U|XP|{209 + 3 * k:04}|4053\\n" for k in range(100)))
    ...     result = run({"input": {"files": [tape], "crs": "gba1987"}}, output=folder, products=["positions"])
    >>> result.positions.loc[0, ["easting", "northing"]].astype(float).tolist(), result.is_clean
    ([3028.52, 5341105.07], True)
    """
    arguments.instance("config", config, str | PathLike | Mapping, "a path or a mapping")
    arguments.instance("products", products, Iterable | None, "a list of names")
    folder = arguments.path("output", output) if output else None
    jobs = None if jobs is None else arguments.whole_number("jobs", jobs, 0)
    config_file = None if isinstance(config, Mapping) else Path(config)
    settings = load_config(config, folder, products)
    return process(settings, config_file, jobs=jobs, keep_positions=keep_positions, keep_rejected=True)
