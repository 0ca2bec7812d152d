# This workflow has not been run. docs/installation.md says what has been run where.
name: Test
on: [push, pull_request]

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # the tests take earlier releases from the history
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -c constraints.txt -e ".[arima,cluster,copernicus,dev,docs,terrain,wakes]"
      - run: ruff check .
      - run: mypy
        if: runner.os == 'Linux'
      - run: sphinx-build -W --keep-going docs build/manual
      - run: pytest -n 2 --dist loadscope
