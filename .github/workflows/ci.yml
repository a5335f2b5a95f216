name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    name: ${{ matrix.env }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        include:
          - { env: lint, python: "3.11" }
          - { env: coverage, python: "3.12" }
          - { env: slow, python: "3.12" }
          - { env: peers, python: "3.12" }
          - { env: oldest, python: "3.11" }
          - { env: newest, python: "3.13" }
          - { env: build_docs, python: "3.12" }
          - { env: install, python: "3.12" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install tox
      - run: tox -e ${{ matrix.env }}
