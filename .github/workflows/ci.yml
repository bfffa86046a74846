name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  checks:
    # The real data are not in the repository. The tests that need them are listed as skipped.
    name: Static checks, and tests without the real data
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run --without-real-data
