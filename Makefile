PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench samples pictures

demo: .venv/has-runtime
	$(BIN)/flightpath run configs/rechnitz.yaml

test: .venv/has-dev
	$(BIN)/python -m pytest -q --numprocesses auto --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32

bench: .venv/has-bench
	$(BIN)/python benchmarks/speed.py

samples: .venv/has-runtime
	$(BIN)/python -m flightpath.simulation.samples .

pictures: .venv/has-dev
	$(BIN)/python -m docs.pictures.make

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
