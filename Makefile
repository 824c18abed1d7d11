PYTHON ?= python3
BIN := .venv/bin
export FILE ?= examples/queens.cnf
# The tests start hundreds of processes, which need the bytecode that the first has written.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow test-all test-fast test-checked test-platforms lint install install-dev

# SAT exits 10 and UNSAT 20, which make would take for failures.
run: install
	@$(BIN)/qsat submit -- "$$FILE"; code=$$?; [ $$code = 10 ] || [ $$code = 20 ] || exit $$code

# The property tests run on the code that checks every index; the kernel's, on the fast code too.
# The tests of processes wait much of the time, and the checked ones take what they leave.
test: install-dev
	$(MAKE) --no-print-directory --jobs 2 test-fast test-checked

test-slow: install-dev
	$(BIN)/python -m tests.conftest
	$(BIN)/pytest -q -n 2 --dist loadfile -m slow

test-all:
	QSAT_TEST_ROUNDS=$${QSAT_TEST_ROUNDS:-600} $(MAKE) --no-print-directory test
	$(MAKE) --no-print-directory test-slow

test-fast: install-dev
	$(BIN)/python -m tests.conftest
	$(BIN)/pytest -q -n 2 --dist loadfile -m '(kernel or not compiled) and not slow'

test-checked: install-dev
	NUMBA_BOUNDSCHECK=1 nice -n 19 $(BIN)/python -m tests.conftest
	NUMBA_BOUNDSCHECK=1 nice -n 19 $(BIN)/pytest -q -n 2 -m 'compiled and not slow'

# Each of OTHER_PYTHONS runs the tests that SHARE lists, then joins a cluster as client and worker.
# Wine takes only pipes for its standard streams.
SHARE ?= tests/platforms/portable.txt
test-platforms: SHELL := bash
test-platforms: export NUMBA_CACHE_DIR ?= $(HOME)/.cache
test-platforms: install-dev
	$(if $(OTHER_PYTHONS),,$(error name one or more: make test-platforms OTHER_PYTHONS=PATH))
	set -eo pipefail; for python in $(OTHER_PYTHONS); do \
	    true | $$python -m pytest -q -p no:cacheprovider @$(SHARE) 2>&1 | cat; done
	QSAT_TEST_PYTHONS=$$(echo $(OTHER_PYTHONS) | tr ' ' :) $(BIN)/pytest -q tests/platforms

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
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	@touch $@ .venv/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qsat needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
