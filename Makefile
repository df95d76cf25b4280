PYTHON ?= python3
BIN := .venv/bin

# Modules are compiled once, when they are first used: most of those installed never are.
export PYTHONDONTWRITEBYTECODE :=
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

.PHONY: demo test suite lint pictures notebooks release-check clean

demo: .venv/.installed
	$(BIN)/tribodiag demo

test: .venv/.installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint suite

# Three workers, as some tests mostly wait for a server.
suite: .venv/.installed-dev
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 3 --dist loadfile --doctest-modules tests tribodiag

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pictures: .venv/.installed-dev
	$(BIN)/python -m docs.make_pictures

notebooks: .venv/.installed-dev
	$(BIN)/python -m docs.refresh_notebooks

release-check: .venv/.installed-dev
	bash .ci/release-check

clean:
	rm -rf .venv build dist tribodiag-demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[dev]'
	touch $@ .venv/.installed
