"""The project's simulated samples, as configs that a test can change."""

from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
WECHSEL = ROOT / "sample_data/wechsel"


def wechsel(days=3):
    """The contract on the evening of one of its three days."""
    text = (ROOT / "configs/wechsel.yaml").read_text("utf-8")
    config = yaml.safe_load(text)
    config["input"]["files"] = sorted(WECHSEL.glob("simulated_*.csv"))[:days]
    config["planned_lines"] = WECHSEL / "planned.csv"
    config["waivers"][0]["area"] = WECHSEL / "village.geojson"
    return config
