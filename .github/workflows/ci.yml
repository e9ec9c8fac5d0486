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
        task: [verify, lint-extras, deny --advisories, package, compat, windows]
        include:
          - os: ubuntu-24.04-arm
            task: verify
    steps:
      - uses: actions/checkout@v4
        with:
          # `compat` reads the released commit.
          fetch-depth: 0
      - name: Install the toolchain of rust-toolchain.toml
        run: rustup toolchain install
      - name: Install what ISA-L needs to build
        if: matrix.task == 'lint-extras'
        run: sudo apt-get update && sudo apt-get install -y nasm autoconf automake libtool libclang-dev
      - name: Install the standard library and a C compiler for Windows
        if: matrix.task == 'windows'
        run: |
          rustup target add x86_64-pc-windows-gnu
          sudo apt-get update && sudo apt-get install -y gcc-mingw-w64-x86-64-win32
      - run: cargo xtask ${{ matrix.task }}
