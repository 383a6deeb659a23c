"""The project's simulated samples, as configs that a test can change."""

from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
WECHSEL = ROOT / "sample_data/wechsel"


def wechsel(days=3, magnetics=False):
    """The contract on the evening of one of its three days, with or without its magnetometer and base station."""
    text = (ROOT / "configs/wechsel.yaml").read_text("utf-8")
    config = yaml.safe_load(text)
    config["input"]["files"] = sorted(WECHSEL.glob("simulated_*.csv"))[:days]
    config["planned_lines"] = WECHSEL / "planned.csv"
    config["waivers"][0]["area"] = WECHSEL / "village.geojson"
    if magnetics:
        config["sensors"]["mag"]["files"] = sorted(WECHSEL.glob("mag_*.csv"))[:days]
        config["qc"]["diurnal"]["files"] = sorted(WECHSEL.glob("base_*.csv"))[:days]
    else:
        del config["sensors"], config["qc"]["channels"], config["qc"]["diurnal"]
    return config
