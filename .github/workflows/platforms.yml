# NOT RUN YET: this was written without access to GitHub's runners. See docs/platforms.md.
name: platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: ubuntu-24.04-arm, python: "3.13" }
          - { os: macos-latest, python: "3.13" } # Apple Silicon
          - { os: windows-latest, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install
        run: python -m pip install --editable . pytest pytest-timeout python-sat
      - name: Install the outside proof checker, which has no build for every system
        run: python -m pip install --only-binary=cdclkit-native "cdclkit[native]>=0.1.7"
        continue-on-error: true
      - name: Solve the example as a new user would
        run: qsat submit examples/queens.cnf || test $? = 10
      - name: Test what needs no server
        run: python -m pytest -q @tests/platforms/portable.txt
      - name: Test a cluster
        if: runner.os != 'Windows'
        run: python -m pytest -q -m "not slow" tests/cluster/test_jobs.py tests/cluster/test_processes.py
