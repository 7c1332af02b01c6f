# On a tag such as v0.3.0, builds a wheel and an archive for each platform, and publishes them.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: The tag and the repository are those in Cargo.toml
        run: |
          grep --line-regexp --fixed-strings "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
          grep --line-regexp --fixed-strings "repository = \"$GITHUB_SERVER_URL/$GITHUB_REPOSITORY\"" Cargo.toml
      - run: rustup default 1.95
      - run: cargo test --locked

  build:
    needs: check
    strategy:
      matrix:
        include:
          - {runner: ubuntu-latest, target: x86_64-unknown-linux-gnu}
          - {runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu}
          - {runner: macos-15-intel, target: x86_64-apple-darwin}
          - {runner: macos-latest, target: aarch64-apple-darwin}
          - {runner: windows-latest, target: x86_64-pc-windows-msvc}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          rust-toolchain: "1.95"
          manylinux: "2_28" # so that the binary also runs on older systems than the runner
          args: --release --out wheels
      - name: Install the wheel, and take a newcomer's first steps
        run: |
          python -m pip install --no-index wheels/*.whl
          .ci/first-steps "$RUNNER_TEMP/elsewhere"
      - name: Pack the wheel's binary
        run: .ci/archive wheels/*.whl "$TARGET" archives
        env:
          TARGET: ${{ matrix.target }}
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: |
            wheels
            archives

  publish:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 20
    environment: release # PyPI trusts this one
    permissions:
      contents: write
      id-token: write
      attestations: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - name: Checksums
        run: |
          mkdir release
          cp wheels/* archives/* release
          (cd release && sha256sum -- *) > SHA256SUMS
          mv SHA256SUMS release
      - name: Provenance
        # In a private repository it needs Enterprise Cloud. With that plan, set the variable ATTEST to true.
        if: ${{ !github.event.repository.private || vars.ATTEST == 'true' }}
        uses: actions/attest-build-provenance@v4
        with:
          subject-path: release/*
      - name: Publish on GitHub
        run: gh release create "$GITHUB_REF_NAME" release/* --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
      - name: Publish on PyPI
        if: ${{ !github.event.repository.private }} # a private copy keeps its wheels to itself
        uses: pypa/gh-action-pypi-publish@release/v1
        with:
          packages-dir: wheels
