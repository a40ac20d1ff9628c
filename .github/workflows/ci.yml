name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    name: PostgreSQL ${{ matrix.major }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        major: [15, 16, 17, 18, 19]
    container:
      # The code is formatted by this Debian's clang-format.
      image: postgres:${{ matrix.major }}-bookworm
      options: --init --shm-size=1g
    steps:
      - run: apt-get update && apt-get install --yes --no-install-recommends ca-certificates git make
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the upgrade test builds the earlier releases
      - run: git config --global --add safe.directory "$PWD" && env --unset=PGDATA .ci/run
