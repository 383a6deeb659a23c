import numpy as np

from flightpath._utils.table import Table
from flightpath._utils.text_arrays import as_texts
from flightpath.survey import store
from flightpath.survey.store import Store


def test_a_table_comes_back_from_disk_as_it_was_and_a_shared_column_is_written_once(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MEMORY_BYTES", 0)
    rng = np.random.default_rng(0)
    points = rng.normal(size=30_001) + 1j * rng.normal(size=30_001)
    seconds = np.arange(len(points)) / 10
    label = as_texts(["", "120", "Süd"] * len(points))[7 : 7 + len(points)]
    numbers = {"pace": seconds, "point": points, "east": points.real, "slip": points.real > 0, "seconds": seconds}
    table = Table({"label": label} | numbers)
    tables = Store(tmp_path)
    key = tables.put(table)

    (file,) = tmp_path.iterdir()
    assert file.stat().st_size < table.nbytes + seconds.nbytes / 10
    found = tables.get(key)
    assert list(found.columns) == list(table.columns)
    assert found["label"] == label
    for name, column in numbers.items():
        np.testing.assert_array_equal(found[name], column, strict=True)
    assert list(tables.get(key, ["seconds", "absent"]).columns) == ["seconds"]


def test_only_the_oldest_tables_leave_the_memory_and_a_dropped_one_makes_room(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MEMORY_BYTES", 2000)
    tables = Store(tmp_path)
    first, second = (tables.put(Table({"a": np.full(100, value)})) for value in (1.0, 2.0))
    tables.drop(second)
    tables.put(Table({"a": np.zeros(100)}))
    assert not list(tmp_path.iterdir())

    tables.put(Table({"a": np.zeros(100)}))
    assert len(list(tmp_path.iterdir())) == 1
    assert tables.take(first)["a"].tolist() == [1.0] * 100
    assert not list(tmp_path.iterdir())
