name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: "0"

jobs:
  xtask:
    name: ${{ matrix.task }} on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest]
        task: [verify, lint-extras, deny --advisories, package]
        include:
          - os: ubuntu-24.04-arm
            task: verify
    steps:
      - uses: actions/checkout@v4
      - name: Install the toolchain of rust-toolchain.toml
        run: rustup toolchain install
      - name: Install what ISA-L needs to build
        if: matrix.task == 'lint-extras'
        run: sudo apt-get update && sudo apt-get install -y nasm autoconf automake libtool libclang-dev
      - run: cargo xtask ${{ matrix.task }}
