PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := models outputs planner policies scenarios sim studies
PYTEST := pytest -q -n auto --dist worksteal
LINKS := $(abspath $(VENV))/links
# pip compiles on one core, which is much of an install. Like pip, pass over files that do not compile.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 $(VENV)/lib api $(FOLDERS) || true

.PHONY: demo test test-slow test-newest test-lowest lint types docs bench references links clean

demo: $(VENV)/.installed
	$(BIN)/roadwatt run ireland --out runs/demo --force

test: $(VENV)/.installed-dev links
	$(BIN)/$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-dev links
	$(BIN)/$(PYTEST) -m slow

# These two test the installed wheel, each in a new environment.
test-newest test-lowest: test-%:
	rm -rf build
	$(PYTHON) -m venv --clear .venv-$*
	$(if $(filter lowest,$*),$(PYTHON) tests/lowest_versions.py,true) > .venv-$*/constraints.txt
	.venv-$*/bin/python -m pip install --quiet --constraint .venv-$*/constraints.txt '.[test]'
	.venv-$*/bin/$(PYTEST)

lint: $(VENV)/.installed-dev links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

types: $(VENV)/.installed-dev links
	$(BIN)/mypy -p roadwatt
	$(BIN)/mypy benchmarks

docs: $(VENV)/.installed-dev links
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

references: $(VENV)/.installed-dev
	$(BIN)/python tests/references.py

# Editors and checkers do not follow pyproject.toml's mapping of folders, so the package is also laid out as links.
links: | $(BIN)/python
	@mkdir -p "$(LINKS)/roadwatt"
	@find "$(LINKS)/roadwatt" -maxdepth 1 -type l -delete
	@for path in api/*.py api/py.typed $(FOLDERS); do ln -s "$(CURDIR)/$$path" "$(LINKS)/roadwatt/"; done
	@echo "$(LINKS)" > "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/roadwatt-links.pth"

clean:
	rm -rf build dist site *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	$(COMPILE)
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	$(COMPILE)
	touch $@ $(VENV)/.installed
