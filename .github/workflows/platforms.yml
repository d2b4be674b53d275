# The stages of .ci/run. Linux runs them all on software drivers. Windows and macOS run the stage `native`
# with whatever adapter the runner has: WARP through Direct3D 12, and a virtual Metal device.
name: platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    name: ${{ matrix.stages }}
    runs-on: ubuntu-latest
    # The stages expect Debian 12's drivers and its Chromium.
    container: rust:1-bookworm
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        stages:
          - lint released platforms
          - lavapipe examples discrete peers
          - validation gl swiftshader mesa-26 rough
          - wgpu30 browser
          - bevy
          - integrations install
    steps:
      - uses: actions/checkout@v4
        with:
          # The released versions are taken from the history.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - run: |
          git config --global --add safe.directory "$PWD"
          rustup component add clippy rustfmt
      - run: .ci/run ${{ matrix.stages }}
        env:
          PIXFER_KEEP_GOING: 1

  native:
    name: ${{ matrix.backend }} on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, backend: dx12 }
          - { os: macos-latest, backend: metal }
    env:
      WGPU_BACKEND: ${{ matrix.backend }}
    steps:
      # The tests compare files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - if: runner.os == 'Windows'
        run: choco install ffmpeg --yes --no-progress
      # The bash of macOS itself is too old for these scripts.
      - if: runner.os == 'macOS'
        run: brew install ffmpeg bash coreutils && echo "$(brew --prefix coreutils)/libexec/gnubin" >> "$GITHUB_PATH"
      - run: .ci/run native
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: verify-${{ matrix.backend }}
          path: |
            verify.xml
            pixfer-failures/
