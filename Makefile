PYTHON ?= python3
BIN := .venv/bin
WINDOWS_TESTS := tests/test_manual.py tests/writers/test_folder.py tests/pipeline/test_files_and_grids.py \
	tests/pipeline/test_store.py tests/cli/test_commands.py

.PHONY: demo test campaigns lint lowest windows bench samples pictures

demo: .venv/has-runtime
	$(BIN)/flightpath run configs/rechnitz.yaml

test: .venv/has-dev
	$(BIN)/python -m pytest -q --numprocesses auto --dist worksteal -m "not slow"

campaigns: .venv/has-dev
	$(BIN)/python -m pytest -q --numprocesses auto --dist worksteal -m slow

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32

# Two samples with every product, and the tests of remarks and units, on the lowest versions that we declare.
lowest: build/lowest/has-lowest
	build/lowest/bin/python -m flightpath run configs/rechnitz.yaml configs/wechsel.yaml --output build/lowest/out \
		--products positions,plan,report,geopackage,geojson,kml,xyz,parquet,dxf,png,svg,final,final_xyz,final_gdf2
	build/lowest/bin/python -m pytest -q tests/readers/test_remarks.py tests/readers/test_units_and_zones.py

windows:
	PYTHON=$(PYTHON) .ci/wine -m pytest -q $(WINDOWS_TESTS)

bench: .venv/has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/evening.py
	$(BIN)/python benchmarks/report.py

samples: .venv/has-runtime
	$(BIN)/python -m flightpath.simulation.samples .

pictures: .venv/has-dev
	$(BIN)/python -m docs.pictures.make

build/lowest/has-lowest: pyproject.toml
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/requirements.py --lowest >build/lowest/requirements.txt
	build/lowest/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		--requirement build/lowest/requirements.txt pytest
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
