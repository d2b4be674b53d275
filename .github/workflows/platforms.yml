# The tests and the verify sweep on each desktop system, with whatever adapter its runner has:
# lavapipe on Linux, WARP through Direct3D 12 on Windows, and a virtual Metal device on macOS.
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
    name: ${{ matrix.backend }} on ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, backend: vulkan }
          - { os: windows-latest, backend: dx12 }
          - { os: macos-latest, backend: metal }
    defaults:
      run:
        shell: bash
    env:
      WGPU_BACKEND: ${{ matrix.backend }}
      # A runner without an adapter must fail, and not skip the tests that need one.
      PIXFER_REQUIRE_GPU: 1
      CARGO_INCREMENTAL: 0
    steps:
      # The tests compare files byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4

      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y mesa-vulkan-drivers libvulkan1 libegl1 libgl1-mesa-dri ffmpeg
      - if: runner.os == 'Windows'
        run: choco install ffmpeg --yes --no-progress
      - if: runner.os == 'macOS'
        run: brew install ffmpeg

      - name: Build
        id: build
        run: cargo test --locked --no-run && cargo run --locked -- info

      - name: Verify the kernels against the reference
        run: cargo run --locked -- verify --junit verify.xml

      - name: Test
        if: ${{ !cancelled() && steps.build.outcome == 'success' }}
        # Only Linux has Mesa's own OpenGL to compare with.
        run: 'cargo test --locked --no-fail-fast -- ${{ runner.os != ''Linux'' && ''--skip mesa::'' || '''' }}'

      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: verify-${{ matrix.backend }}
          path: |
            verify.xml
            pixfer-failures/
