PYTHON ?= python3
BIN := .venv/bin
export FILE ?= examples/sudoku.cnf

.PHONY: run test lint install install-dev

# SAT exits 10 and UNSAT 20, which make would take for failures.
run: install
	@$(BIN)/qsat submit -- "$$FILE"; code=$$?; [ $$code = 10 ] || [ $$code = 20 ] || exit $$code

# The property tests run twice: on the fast kernel, and on the one that checks every index.
test: install-dev
	$(BIN)/pytest -q -n 2 --dist loadfile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 tests/test_kernel.py tests/test_lookahead.py tests/test_dimacs.py

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy qsat
	$(BIN)/lint-imports --no-cache

install: .venv/.installed
install-dev: .venv/.installed-dev

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qsat needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
