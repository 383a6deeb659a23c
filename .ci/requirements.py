"""Print the packages that flightpath needs, one in each row. With --lowest, each at the lowest declared version."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["raster"]:
    print(requirement.replace(">=", "==") if "--lowest" in sys.argv else requirement)
