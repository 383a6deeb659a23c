import re
from pathlib import Path

import pytest
import yaml

from flightpath import ConfigError
from flightpath.config.loading import known_keys, load_config
from flightpath.config.schema import PRODUCTS, Config

REFERENCE = (Path(__file__).resolve().parents[2] / "docs/config.md").read_text("utf-8")
FILES = "input: {files: [a.tape]}\n"


def load(folder, text, encoding="utf-8"):
    (folder / "survey.yaml").write_bytes(text.encode(encoding))
    return load_config(folder / "survey.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(tmp_path, encoding):
    text = (
        "Survey: {name: Mühl, project: 1.10, enclosure: 010, authors: no}\r\n"
        'input:\r\n\tfiles: ["tapes\\new\\*.tape", b\\c.tape]\r\n'
        "despike: Off\r\nmap: {scale: '1:50.000', paper: a3, language: DE}\r\n"
    )
    config = load(tmp_path, text, encoding)
    assert config.survey.model_dump() == {
        "name": "Mühl",
        "project": "1.10",
        "enclosure": "010",
        "authors": ["no"],
        "date": "",
    }
    assert config.input.files == [(tmp_path / name).as_posix() for name in ("tapes/new/*.tape", "b/c.tape")]
    assert (config.despike, config.map.scale, config.map.paper, config.map.language) == (None, 50_000, "A3", "de")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES + "map:\n  scael: 5000\n", 'row 3: unknown key "map.scael"; did you mean "scale"'),
        (FILES + "crs: M34\n", 'did you mean "input.crs"'),
        (FILES + "grid: M34\ngrid: M31\n", 'row 3: "grid" is given twice'),
        (FILES + "map: {scale: -5}\n", "row 2: map.scale: should be greater"),
        (FILES + "qc: {gap: {never_m: .nan}}\n", "qc.gap.never_m"),
        (FILES + "qc: {clearance: {limit_m: 20}}\n", "nominal_m"),
        (FILES + "output: {products: [plot]}\n", "output.products: should be"),
        (FILES + "lines: planned\n", "needs planned_lines"),
        ("grid: M34\n", "input.files is required"),
        ("input: {files: [*.tape]}\n", "row 1: not valid YAML.*in quotes"),
        ("1001 33|T|UM|8954|7728\n", "not a config"),
        ("a: " + "[" * 5000, "nested"),
        ("a: &a [*a]\n", "contains itself"),
        ("a0: &a0 [x]\n" + "".join(f"a{k}: &a{k} [{f'*a{k - 1},' * 9}]\n" for k in range(1, 12)), "expands to more"),
        ("#" * 2_000_000, "larger than"),
    ],
    ids=range(15),
)
def test_complaints(tmp_path, text, message):
    with pytest.raises(ConfigError, match=f"survey.yaml.*{message}"):
        load(tmp_path, text)


def test_the_resolved_config_is_a_config(tmp_path):
    config = load(tmp_path, FILES + "checkpoints: c.csv\nlines: l.csv\n")
    assert load_config(config.model_dump(mode="json")) == config


def test_the_reference_lists_every_key_with_its_default():
    rows = dict(re.findall(r"(?m)^\| `([\w.]+)` \|([^|]*)\|", REFERENCE))
    keys = {".".join(key) for key in known_keys()}
    leaves = {key for key in keys if not any(other.startswith(key + ".") for other in keys)}
    # These are listed once, where they first occur.
    alike = {"decisions.": "waivers.", "qc.diurnal.": "sensors.NAME.", "qc.zones.": "qc."}
    repeated = {key for key in leaves for own, first in alike.items() if own in key and key.replace(own, first) in keys}
    assert leaves - repeated <= rows.keys() <= leaves
    least = {"input": {"files": "a", "layout": {"record_length": 80}}, "sensors": {"NAME": {"files": "b"}}}
    least["qc"] = {"channels": ["NAME"], "diurnal": {"files": "c", "limit_nt": 3, "chord_s": 60}}
    defaults = Config.model_validate(least).model_dump(mode="json")
    for key, stated in rows.items():
        value = defaults
        for part in key.split("."):
            value = value[part] if value else None
        if literal := re.fullmatch(r" `(.+)` ", stated):
            assert yaml.safe_load(literal[1]) == ("auto" if value is None else value), key
        else:
            assert not value or "required" in stated, key
    assert all(f"`{product}`" in REFERENCE for product in PRODUCTS)


def test_the_example_in_the_reference_loads(tmp_path):
    assert load(tmp_path, REFERENCE.split("```yaml")[1].split("```")[0]).qc.deviation.limit_m == 40


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r"M\xFCrz.csv", "Mürz.csv"),
        (r"\u010Cesko\\a.csv", "Česko/a.csv"),
        (r"new\tapes\a1.tape", "new/tapes/a1.tape"),
        (r"data\users\x.csv", "data/users/x.csv"),
        (r"data\_old.csv", "data/_old.csv"),
    ],
)
def test_escapes_mean_what_yaml_says_unless_they_break_a_path(tmp_path, typed, meant):
    config = load(tmp_path, f'input: {{files: ["{typed}"]}}\nsurvey: {{name: "A\\tv1.0"}}')
    assert (config.input.files, config.survey.name) == ([(tmp_path / meant).as_posix()], "A\tv1.0")
