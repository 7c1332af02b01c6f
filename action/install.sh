#!/usr/bin/env bash
# `download` fetches the release of this version, if there is one. `build` compiles it, unless the cache had it.
set -euo pipefail

# Not in the workspace, where a pull request could plant a Cargo or toolchain configuration.
cd "$GITHUB_ACTION_PATH"
root=$RUNNER_TEMP/ddroles

refuse() {
  echo "::error::$1"
  exit 1
}

target() {
  case $RUNNER_OS-$RUNNER_ARCH in
    Linux-X64) echo x86_64-unknown-linux-gnu ;;
    Linux-ARM64) echo aarch64-unknown-linux-gnu ;;
    macOS-X64) echo x86_64-apple-darwin ;;
    macOS-ARM64) echo aarch64-apple-darwin ;;
  esac
}

# fetch URL FILE: prints the HTTP status. A private server answers with its login page where a public one says 404.
fetch() {
  local answer
  answer=$(curl --silent --show-error --location --retry 2 --max-time 120 --output "$2" --write-out '%{http_code} %{url_effective}' "$1") || true
  if [[ ${answer%%\?*} == */login ]]; then echo 404; else echo "${answer%% *}"; fi
}

sha256() {
  if command -v sha256sum > /dev/null; then sha256sum; else shasum -a 256; fi | cut -d ' ' -f 1
}

build_instead() {
  local hash
  echo "There is no release of this version for this runner, so it is built from source."
  hash=$(find Cargo.toml Cargo.lock src examples -type f | LC_ALL=C sort | git hash-object --stdin-paths | git hash-object --stdin)
  echo "cache-key=ddroles-$RUNNER_OS-$RUNNER_ARCH-${ImageOS:-any}-$hash" >> "$GITHUB_OUTPUT"
}

download() {
  local version release archive scratch status expected
  [[ -n $ACTION_REPOSITORY && -n $(target) ]] || { build_instead; return; }
  version=$(awk -F '"' '/^version = / { print $2; exit }' Cargo.toml)
  release=$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download/v$version
  archive=ddroles-$(target).tar.gz
  scratch=$(mktemp -d "$RUNNER_TEMP/ddroles-download.XXXXXX")

  status=$(fetch "$release/$archive" "$scratch/$archive")
  [[ $status != 404 ]] || { build_instead; return; }
  [[ $status == 200 ]] || refuse "Could not fetch $release/$archive: status $status."
  [[ $(fetch "$release/SHA256SUMS" "$scratch/SHA256SUMS") == 200 ]] || refuse "Could not fetch the checksum of $archive."
  expected=$(awk -v name="$archive" '$2 == name { print $1 }' "$scratch/SHA256SUMS")
  [[ $(sha256 < "$scratch/$archive") == "$expected" ]] || refuse "The checksum of $archive is wrong, so it is not run."

  mkdir -p "$root/bin"
  (cd "$root/bin" && tar -xzf -) < "$scratch/$archive"
  echo "$root/bin" >> "$GITHUB_PATH"
}

build() {
  local needed present
  if ! "$root/bin/ddroles" --version 2> /dev/null; then
    needed=$(awk -F '"' '/^rust-version = / { print $2 }' Cargo.toml)
    present=$(rustc --version | cut -d ' ' -f 2)
    if [[ $(printf '%s\n' "$needed" "$present" | sort -V | head -n 1) != "$needed" ]]; then
      rustup toolchain install "$needed" --profile minimal
      export RUSTUP_TOOLCHAIN=$needed
    fi
    cargo install --locked --force --path . --root "$root"
  fi
  echo "$root/bin" >> "$GITHUB_PATH"
}

if [[ $1 == download ]]; then download; else build; fi
