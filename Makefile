PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint pictures notebooks release-check clean

demo: .venv/.installed
	$(BIN)/tribodiag demo

test: lint
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --doctest-modules tests tribodiag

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
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q tribodiag
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(BIN)/python -m compileall -q tribodiag
	touch $@ .venv/.installed
