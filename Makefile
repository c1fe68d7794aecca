PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bounds lint manual

demo: .venv/installed
	$(BIN)/agvgym demo

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadscope

# Compiled code does not check its indices, unless it is asked to.
bounds: .venv/installed
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 tests/agvgym/environments/test_contract.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

manual: .venv/installed
	$(BIN)/mkdocs build --strict

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev,docs,ray]"
	touch $@
