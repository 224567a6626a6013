name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # The reference pictures come from Debian 12's Mesa. Monado needs privileges for its mounts and its network.
    container:
      image: debian:12
      options: --privileged --init
    steps:
      - run: apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with: {init-shell: none}
      - run: scripts/test
      - uses: actions/upload-artifact@v4
        if: failure()
        with: {name: failures-linux, path: tests/failures, if-no-files-found: ignore}

  desktop:
    name: ${{ matrix.system }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.system }}-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - {system: windows, python: "3.11", demo: 'scripts\demo.cmd', bin: .venv/Scripts}
          - {system: windows, python: "3.13", demo: 'scripts\demo.cmd', bin: .venv/Scripts}
          - {system: macos, python: "3.13", demo: scripts/demo, bin: .venv/bin}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "${{ matrix.python }}"}
      - run: ${{ matrix.demo }} --frames 3
      - run: python scripts/install.py dev
      - run: ${{ matrix.bin }}/python -m immviz doctor
      # The tests that need X11, Monado, PostgreSQL or Wine are marked `linux`, and are left out here.
      - run: ${{ matrix.bin }}/python -m pytest --numprocesses 2
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: failures-${{ matrix.system }}-${{ matrix.python }}
          path: tests/failures
          if-no-files-found: ignore
