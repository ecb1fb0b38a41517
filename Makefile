PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := models outputs planner policies scenarios sim studies

.PHONY: demo test lint types bench references clean

demo: $(VENV)/.installed
	$(BIN)/roadwatt run benchmark --out runs/demo --force

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy does not follow the package-dir mapping, so lay the package out as links.
types: $(VENV)/.installed-dev
	mkdir -p build/typing/roadwatt
	find build/typing/roadwatt -maxdepth 1 -type l -delete
	for path in api/*.py $(FOLDERS); do ln -s ../../../$$path build/typing/roadwatt/; done
	MYPYPATH=build/typing $(BIN)/mypy -p roadwatt
	MYPYPATH=build/typing $(BIN)/mypy benchmarks

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

references: $(VENV)/.installed-dev
	$(BIN)/python tests/references.py

clean:
	rm -rf build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
