#!/usr/bin/env bash
# `key` names this version of the source for the cache. `binary` builds it, unless the cache had it.
set -euo pipefail

# Not in the workspace, where a pull request could plant a Cargo or toolchain configuration.
cd "$GITHUB_ACTION_PATH"
root=$RUNNER_TEMP/ddroles

if [[ $1 == key ]]; then
  hash=$(find Cargo.toml Cargo.lock src -type f | LC_ALL=C sort | git hash-object --stdin-paths | git hash-object --stdin)
  echo "key=${ImageOS:-any}-$hash" >> "$GITHUB_OUTPUT"
  exit
fi

if ! "$root/bin/ddroles" --version 2> /dev/null; then
  needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
  present=$(rustc --version | cut -d ' ' -f 2)
  if [[ $(printf '%s\n' "$needed" "$present" | sort -V | head -n 1) != "$needed" ]]; then
    rustup toolchain install "$needed" --profile minimal
    export RUSTUP_TOOLCHAIN=$needed
  fi
  cargo install --locked --force --path . --root "$root"
fi
echo "$root/bin" >> "$GITHUB_PATH"
