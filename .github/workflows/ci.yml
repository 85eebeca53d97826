name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  quick:
    runs-on: ubuntu-22.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: ~/.cache/labarc
          key: quick-${{ hashFiles('Cargo.lock', 'conformance/requirements.txt') }}
          restore-keys: quick-
      - run: .ci/run

  full:
    if: github.event_name != 'pull_request'
    runs-on: ubuntu-22.04
    timeout-minutes: 240
    steps:
      - uses: actions/checkout@v4
        with:
          # The public API is compared with that of an earlier commit.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/full
